"""Hydra's command line on every Python."""

import argparse

from hydra._internal.utils import get_args_parser

from experiments.sweep.command_line import help_as_text


def test_hydra_gives_argparse_only_text_and_argparse_is_left_as_it_was():
    before = argparse.ArgumentParser.add_argument
    with help_as_text():
        parser = get_args_parser()
    assert all(isinstance(action.help, str) for action in parser._actions)
    assert "shell completion" in parser.format_help()
    assert argparse.ArgumentParser.add_argument is before
