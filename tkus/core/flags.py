"""How the command line spells an argument of `tkus.read` or `tkus.mine`."""


def flag(option: str) -> str:
    return "-k" if option == "k" else "--" + option.replace("_", "-")
