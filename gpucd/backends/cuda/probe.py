def works():
    return False
