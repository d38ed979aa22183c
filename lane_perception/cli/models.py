"""List the shipped models. `--model` takes a detector's name, or a folder of your own."""

from __future__ import annotations

import argparse

from lane_perception.inference.card import NETWORK_FILE, find_model, read_card, shipped_models


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", metavar="NAME|FOLDER", help="print this model's card instead")


def run(args: argparse.Namespace) -> int:
    if args.model is not None:
        print(read_card(find_model(args.model)).to_json(), end="")
        return 0
    print(f"{'name':<12}{'kind':<11}{'input':<9}{'size':<8}what it is")
    for name in shipped_models():
        folder = find_model(name)
        card = read_card(folder)
        megabytes = f"{(folder / NETWORK_FILE).stat().st_size / 1e6:.1f} MB"
        print(f"{name:<12}{card.kind:<11}{'x'.join(map(str, card.size)):<9}{megabytes:<8}{card.description}")
    return 0
