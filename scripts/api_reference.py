"""Writes docs/api.md from the signatures and docstrings of the public names."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from itertools import pairwise
from pathlib import Path

from tkus.core.files import write_atomically

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
_MODULES = ("tkus", "tkus.distributed", "baselines", "baselines.conformance")
_INTRODUCTION = """# API reference

This page is made from the docstrings, so to change it, edit one and run `make docs`. The examples
run as tests, in a folder that holds the output of `tkus sample` as `shop.csv`.

The [glossary](glossary.md) explains the terms. Among them are the paper's two bounds, prefix
extension utility (PEU) and reduced sequence utility (RSU), and its three strategies: sequence
utility raising (SUR), terminate descendants early (TDE) and eliminate unpromising items (EUI)."""
_EXAMPLE = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)
_WIDTH = 100


def page() -> str:
    contents, sections = ["| Module | Names |", "|---|---|"], []
    for name in _MODULES:
        module = import_module(name)
        public = sorted(module.__all__, key=lambda each: (each[0].isupper(), each))
        links = (f"[`{each}`](#{(name + each).replace('.', '').lower()})" for each in public)
        contents.append(f"| `{name}` | {', '.join(links)} |")
        sections += [f"## {name}", inspect.getdoc(module) or ""]
        for each in public:
            node = ast.parse(textwrap.dedent(inspect.getsource(getattr(module, each)))).body[0]
            assert isinstance(node, ast.ClassDef | ast.FunctionDef)
            sections.append(f"### {name}.{each}")
            sections += _class(node) if isinstance(node, ast.ClassDef) else _function(node)
    return "\n\n".join(filter(None, [_INTRODUCTION, "\n".join(contents), *sections])) + "\n"


def _function(node: ast.FunctionDef) -> Iterator[str]:
    yield f"```text\n{_signature(node.name, node)}\n```"
    yield _prose(node)


def _class(node: ast.ClassDef) -> Iterator[str]:
    methods = {each.name: each for each in node.body if isinstance(each, ast.FunctionDef)}
    if "__init__" in methods:
        yield f"```text\n{_signature(node.name, methods['__init__'])}\n```"
    yield _prose(node)
    attributes = list(_attributes(node))
    if rows := [_row(f"`{name}`", f"`{kind}`", text) for name, kind, text in attributes if text]:
        yield "\n".join(["| Attribute | Type | Meaning |", "|---|---|---|", *rows])
    if plain := [f"`{name}: {kind}`" for name, kind, text in attributes if not text]:
        yield f"{'Other attributes' if rows else 'Attributes'}: {', '.join(plain)}."
    for name, method in methods.items():
        if not name.startswith("_") and not _is_property(method) and ast.get_docstring(method):
            yield f"#### {node.name}.{name}"
            yield from _function(method)


def _attributes(node: ast.ClassDef) -> Iterator[tuple[str, str, str]]:
    """The name, type and meaning of each field and each property."""
    for each, following in pairwise([*node.body, None]):
        if isinstance(each, ast.AnnAssign):
            name, kind, meaning = ast.unparse(each.target), each.annotation, _help(each, following)
        elif isinstance(each, ast.FunctionDef) and each.returns and _is_property(each):
            name, kind, meaning = each.name, each.returns, ast.get_docstring(each) or ""
        else:
            continue
        if not name.startswith("_") and (meaning or "ClassVar" not in _type(kind)):
            yield name, _type(kind), " ".join(meaning.split())


def _row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _help(field: ast.AnnAssign, following: ast.stmt | None) -> str:
    """The docstring below a field, or else the help text in the call that defines it."""
    if isinstance(following, ast.Expr):
        return ast.literal_eval(following.value)
    arguments = field.value.args if isinstance(field.value, ast.Call) else []
    constants = (each.value for each in arguments if isinstance(each, ast.Constant))
    return next((text for text in constants if isinstance(text, str)), "")


def _is_property(node: ast.FunctionDef) -> bool:
    return any(ast.unparse(each).endswith("property") for each in node.decorator_list)


def _type(annotation: ast.expr) -> str:
    quoted = annotation.value if isinstance(annotation, ast.Constant) else None
    return quoted if isinstance(quoted, str) else ast.unparse(annotation)


def _signature(name: str, node: ast.FunctionDef) -> str:
    """On one line if it fits, and otherwise with a line for each argument."""
    node.args.args = [each for each in node.args.args if each.arg not in ("self", "cls")]
    for each in ast.walk(node.args):
        if isinstance(each, ast.arg) and each.annotation:
            each.annotation = ast.Name(_type(each.annotation))
    arguments = re.split(r", (?=\*|\w+: )", ast.unparse(node.args).replace("=", " = "))
    returns = f" -> {_type(node.returns)}" if node.returns and node.name != "__init__" else ""
    line = f"{name}({', '.join(arguments)}){returns}"
    tall = f"{name}(\n" + "".join(f"    {each},\n" for each in arguments) + f"){returns}"
    return line if len(line) <= _WIDTH else tall


def _prose(node: ast.ClassDef | ast.FunctionDef) -> str:
    text = _EXAMPLE.sub(r"```pycon\n\g<0>\n```", ast.get_docstring(node) or "")
    return re.sub(r"docs/([\w-]+\.md)", r"[\1](\1)", text)


if __name__ == "__main__":
    write_atomically(PAGE, page())
