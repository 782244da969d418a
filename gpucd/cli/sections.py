"""A command whose help lists its options under headings."""

from collections.abc import Mapping
from typing import Any

import click


class Sectioned(click.Command):
    """`sections` has each heading's options, by their first long flags. The last heading also gets any others."""

    def __init__(self, *arguments: Any, sections: Mapping[str, str], **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.sections = sections

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records = {
            next(flag for flag in option.opts if flag.startswith("--"))[2:]: record
            for option in self.get_params(ctx)
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx))
        }
        listed = {heading: [records.pop(flag) for flag in flags.split()] for heading, flags in self.sections.items()}
        listed[list(listed)[-1]] += records.values()
        for heading, rows in listed.items():
            with formatter.section(heading):
                formatter.write_dl(rows)
