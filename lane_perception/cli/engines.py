"""Build TensorRT engines ahead of time, so that no node waits for one.

Run it on the machine, and as the user, that will run the nodes. A model's night twin is built with it.
Engines are kept in $LANE_PERCEPTION_CACHE, or else in ~/.cache/lane_perception.
"""

from __future__ import annotations

import argparse

from lane_perception.inference.card import (
    CARD_FILE,
    NETWORK_FILE,
    TWIN_FOLDER,
    find_model,
    read_card,
    read_network,
    shipped_models,
)
from lane_perception.inference.tensorrt.loading import prepare_engine


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("models", nargs="*", metavar="MODEL", help="names or model folders (default: every shipped model)")
    add("--rebuild", action="store_true", help="build even where the cache has a working engine")


def run(args: argparse.Namespace) -> int:
    # All are read first: a mistyped name should not show after minutes of building.
    networks = {
        card.parent / NETWORK_FILE: read_network(card.parent, read_card(card.parent))
        for folder in map(find_model, args.models or shipped_models())
        for card in (folder / CARD_FILE, folder / TWIN_FOLDER / CARD_FILE)
        if card.is_file()
    }
    for file, network in networks.items():
        engine, built = prepare_engine(network, str(file), args.rebuild)
        print(f"{file}: {'built' if built else 'already in'} {engine}", flush=True)
    return 0
