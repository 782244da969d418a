import click


@click.command("doctor")
def command():
    pass
