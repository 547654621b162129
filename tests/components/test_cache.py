from hypothesis import given, settings
from hypothesis import strategies as st

from diamond_sim import Config
from diamond_sim.components.memory.cache import Cache
from diamond_sim.components.memory.dram import Dram
from diamond_sim.tlm.module import Top
from diamond_sim.tlm.payload import Command, Payload
from diamond_sim.tlm.sockets import InitiatorSocket


def simulate(config, bursts):
    top = Top("top")
    cache, dram, port = Cache("cache", top, config), Dram("dram", top, config), InitiatorSocket("port", top)
    port.bind(cache.target)
    cache.memory.bind(dram.target)
    accesses, transfers = [], []
    cache.accesses.subscribe(accesses.append)
    dram.transfers.subscribe(transfers.append)

    def drive():
        for line, write, count in bursts:
            yield from port.transport(Payload(Command.WRITE if write else Command.READ, line, 21, count))
        yield from port.transport(Payload(Command.FLUSH))

    top.run(drive())
    return accesses, transfers, top.simulator.cycle


def plain_cache(sets, ways, accesses):
    held, dirty, hits, written = [[] for _ in range(sets)], set(), [], []
    for line, write in accesses:
        recent = held[line % sets]
        hits.append(line in recent)
        recent[:] = [other for other in recent if other != line] + [line]
        if len(recent) > ways and (victim := recent.pop(0)) in dirty:
            dirty.remove(victim)
            written.append(victim)
        dirty |= {line} if write else set()
    return hits, written, dirty


@settings(max_examples=200)
@given(
    st.integers(1, 5),
    st.integers(1, 5),
    st.lists(st.tuples(st.integers(0, 11), st.booleans(), st.integers(1, 3)), min_size=5, max_size=60),
)
def test_the_cache_agrees_with_a_plain_model(sets, ways, bursts):
    accesses, transfers, cycles = simulate(Config(cache=(sets, ways)), bursts)
    hits, evicted, flushed = plain_cache(sets, ways, [(line, w) for line, w, n in bursts for _ in range(n)])
    written = [transfer.line for transfer in transfers if transfer.write]
    assert [access.hit for access in accesses for _ in range(access.accesses)] == hits
    assert (written[: len(evicted)], sorted(written[len(evicted) :])) == (evicted, sorted(flushed))
    assert cycles == len(hits) + 55 * hits.count(False) + 50 * len(written)


def test_a_dirty_victim_leaves_before_the_new_line_comes():
    accesses, transfers, cycles = simulate(Config(cache=(1, 1)), [(0, True, 3), (1, False, 1)])
    assert [(a.cycle, a.hit, a.accesses, a.evicted_line, a.evicted_dirty) for a in accesses] == [
        (0, False, 1, None, False),
        (56, True, 2, None, False),
        (58, False, 1, 0, True),
    ]
    assert [(t.cycle, t.line, t.write) for t in transfers] == [(6, 0, False), (64, 0, True), (114, 1, False)]
    assert cycles == 164


def test_a_flush_reaches_through_two_levels_and_is_no_transfer():
    top, config, transfers = Top("top"), Config(), []
    first, second, dram = Cache("l1", top, config), Cache("l2", top, config), Dram("dram", top, config)
    port = InitiatorSocket("port", top)
    for initiator, target in ((port, first), (first.memory, second), (second.memory, dram)):
        initiator.bind(target.target)
    dram.transfers.subscribe(transfers.append)
    top.run(port.transport(Payload(Command.WRITE, 7, 21)))
    top.run(port.transport(Payload(Command.FLUSH)))
    assert [(t.line, t.write, t.length_bytes) for t in transfers] == [(7, False, 21), (7, True, 21)]


def test_transfer_time_is_rounded_up_exactly():
    cycles = {
        bandwidth: simulate(Config(dram_bandwidth=bandwidth), [(0, False, 1)])[2]
        for bandwidth in (0.7, 20, 21)
    }
    assert cycles == {0.7: 56 + 30, 20: 56 + 2, 21: 56 + 1}
