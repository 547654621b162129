"""The parts with which sweep-1-parts.csv was made."""

from dataclasses import replace

from diamond_sim import Parts


def slow_cache(name, parent, config):
    return Parts().cache(name, parent, replace(config, cache_hit_cycles=3))


PARTS = Parts(cache=slow_cache)
