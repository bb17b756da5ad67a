"""`cmtw-vroom`: the flags, answers and exit statuses of the program `vroom`."""

import argparse
import logging
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from typing import Any, NoReturn

import msgspec

from cmtw.cli import console
from cmtw.cli.searching import cores
from cmtw.cli.writing import ensure_writable
from cmtw.io import files, json_text
from cmtw.io.notes import Doubt
from cmtw.io.roads.engine import RoutingError
from cmtw.io.vroom.stand_in import Flags, answer
from cmtw.model import InputError, values
from cmtw.reporting.text import printable

VROOM_VERSION = "1.15.0"
_ROUTERS = ("osrm", "libosrm", "ors", "valhalla")


class Code(IntEnum):
    DONE = 0
    INTERNAL = 1
    INPUT = 2
    ROUTING = 3


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    output = None
    try:
        given = _parser().parse_args(arguments)
        if given.output:
            ensure_writable(given.output, [given.input])
            output = given.output
        code = _write(_answered(given), output)
    except InputError as error:
        code = _fail(Code.ROUTING if isinstance(error, RoutingError) else Code.INPUT, error, output)
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:  # A caller reads one JSON object, whatever has happened.
        logging.getLogger("cmtw").debug("internal error", exc_info=True)
        code = _fail(Code.INTERNAL, f"{type(error).__name__}: {error}", output)
    sys.exit(int(code))


def _parser() -> _Parser:
    from cmtw import __version__

    parser = _Parser(
        prog="cmtw-vroom",
        description="Answer a VROOM request with cmtw's search.",
        epilog="Exit status: 0 done; 1 internal error; 2 input error; 3 routing error.",
        allow_abbrev=False,
    )
    add, text = parser.add_argument, str.strip
    each: dict[str, Any] = {"action": "append", "type": text}
    add("request", nargs="?", help="the request itself, as JSON")
    add("-a", "--host", **each, metavar="[PROFILE:]HOST", help="of OSRM; this machine by default")
    add("-p", "--port", **each, metavar="[PROFILE:]PORT", help="of OSRM; 5000 by default")
    add("-c", "--choose-eta", action="store_true", help="time the given steps; list violations")
    add("-g", "--geometry", action="store_true", help="add each route's line and distance")
    add("-i", "--input", type=text, metavar="FILE", help="in place of standard input")
    add("-o", "--output", type=text, metavar="FILE", help="in place of standard output")
    add("-l", "--limit", type=float, metavar="SECONDS", help="search longer, but at most so long")
    add("-r", "--router", type=text, default="osrm", choices=_ROUTERS, help="only osrm is asked")
    add("-t", "--threads", type=int, metavar="N", help="the most processes; 4 by default")
    add("-x", "--explore", type=int, metavar="0..5", help="each level below 5 halves the time")
    add("-f", "--apply-tsp-fix", action="store_true", help=argparse.SUPPRESS)
    add("-v", "--version", action="version", version=f"vroom {VROOM_VERSION} (cmtw {__version__})")
    return parser


def _answered(given: argparse.Namespace) -> dict[str, Any]:
    _flags(given, {})  # A wrong flag must not wait for standard input.
    source = given.input or (given.request.encode(errors="replace") if given.request else "-")
    with files.at(files.name_of(source)):
        content = files.load(source)
        began = time.monotonic()
        data = json_text.parse(files.decode(content)[0])
    options = data.get("options") if isinstance(data, dict) else None
    # vroom-express always gives both, and has then turned the options that it allows into flags.
    is_direct = isinstance(options, dict) and None in (given.threads, given.explore)
    flags = _flags(given, options if is_direct and options else {})
    return answer(data, flags, _warn_once(), began)


def _flags(given: argparse.Namespace, options: dict[str, Any]) -> Flags:
    def either(flag: Any, key: str) -> Any:
        option = options.get(key)
        return option if flag is None and type(option) in (int, float) else flag

    is_routed = bool(given.host or given.port)
    flags = Flags(
        _servers(given.host or ["0.0.0.0"], given.port or ["5000"]),
        given.router,
        given.choose_eta or bool(options.get("c")),
        given.geometry or is_routed and bool(options.get("g")),
    )
    if (limit := either(given.limit, "l")) is not None:
        flags = replace(flags, limit=values.number(limit, "-l", endless=True))
    if (explore := either(given.explore, "x")) is not None:
        flags = replace(flags, explore=min(values.whole(explore, "-x"), 5))
    threads = either(given.threads, "t")
    threads = flags.threads if threads is None else values.whole(threads, "-t")
    return replace(flags, threads=max(1, min(threads, cores())))


def _servers(hosts: list[str], ports: list[str]) -> dict[str, str]:
    """A profile with only one of the two has the default for the other."""
    host_of, port_of = (
        dict(_of_profile(value) for flag in flags for value in flag.split(","))
        for flags in (hosts, ports)
    )
    servers = {}
    for profile in host_of | port_of:
        host, _, path = host_of.get(profile, "0.0.0.0").partition("/")
        host, port = "127.0.0.1" if host == "0.0.0.0" else host, port_of.get(profile, "5000")
        servers[profile] = f"{'https' if port == '443' else 'http'}://{host}:{port}/{path}"
    return servers


def _of_profile(value: str) -> tuple[str, str]:
    profile, colon, rest = value.partition(":")
    return (profile, rest) if colon else ("car", value)


def _warn_once() -> Any:
    """vroom-express logs all of standard error, so mere notes are kept back."""
    said = set()

    def note(message: str) -> None:
        if isinstance(message, Doubt) and message not in said:
            said.add(message)
            print(f"[Warning] {printable(message)}", file=sys.stderr)

    return note


def _write(result: dict[str, Any], output: str | None) -> Code:
    if output is None:
        console.show_data(msgspec.json.encode(result) + b"\n")
    else:
        files.write_atomically(output, msgspec.json.encode(result))
    return Code(result["code"])


def _fail(code: Code, error: object, output: str | None) -> Code:
    message = printable(str(error))
    print(f"[Error] {message}", file=sys.stderr)
    for target in dict.fromkeys([output, None]):
        try:
            return _write({"code": int(code), "error": message}, target)
        except InputError:
            continue
    return code


if __name__ == "__main__":
    main()
