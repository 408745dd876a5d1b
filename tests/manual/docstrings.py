"""Turns NumPy-style docstrings into Markdown, so that the reference can be read without a build."""

import inspect
import re
import textwrap

SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.M)
LISTS = {"Parameters", "Attributes", "Methods", "Returns", "Yields", "Raises"}


def methods(thing):
    """The public ones, which are those that its docstring lists."""
    _, *sections = SECTION.split(inspect.getdoc(thing))
    listed = dict(zip(sections[::2], sections[1::2], strict=True)).get("Methods", "")
    return re.findall(r"^\w+", listed, re.M)


def described(heading, name, thing):
    yield heading
    opening, *sections = SECTION.split(inspect.getdoc(thing).replace("``", "`"))
    if inspect.isfunction(thing) or "Parameters" in sections:
        yield f"```text\n{_call(name, thing)}\n```"
    yield _prose(opening)
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        yield f"**{title}**"
        yield _entries(text) if title in LISTS else _prose(text)


def _call(name, thing):
    """Its signature, without the annotations, which the entries give in words."""
    bare = [
        p.replace(annotation=p.empty, default=_default(p.default))
        for p in inspect.signature(thing).parameters.values()
        if p.name != "self"
    ]
    call = f"{name}{inspect.Signature(bare)}".replace("Ellipsis", "...")
    return textwrap.fill(call, 80, subsequent_indent="    ", break_on_hyphens=False)


def _default(value):
    is_plain = isinstance(value, str | float | int | tuple | None)
    return value if is_plain or value is inspect.Parameter.empty else ...


def _entries(text):
    entries = []
    for head, body in re.findall(r"^(\S.*)\n?((?:(?: .*)?\n|(?: .*))*)", text, re.M):
        name, _, kind = head.partition(" : ")
        said = f"`{name}`" + f" ({kind})" * bool(kind) + ": " * bool(body.strip())
        entries.append(f"- {said}{' '.join(body.split())}")
    return "\n".join(entries)


def _prose(text):
    return "\n\n".join(
        f"```pycon\n{part}\n```" if part.startswith(">>>") else part
        for part in text.strip().split("\n\n")
    )
