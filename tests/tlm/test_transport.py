import gc
import threading

import myhdl
import pytest

from diamond_sim.tlm import kernel
from diamond_sim.tlm.analysis import AnalysisPort
from diamond_sim.tlm.clock import Clock
from diamond_sim.tlm.errors import DeadlockError
from diamond_sim.tlm.kernel import make_signal, side_by_side, wait_cycles
from diamond_sim.tlm.module import Module, Top
from diamond_sim.tlm.sockets import InitiatorSocket, Router, TargetSocket


def slow_double(number):
    yield wait_cycles(number)
    return 2 * number


def platform(serve=slow_double):
    top = Top("top")
    initiator = InitiatorSocket("out", Module("cpu", top))
    initiator.bind(TargetSocket("in", Module("memory", top), serve))
    return top, initiator


def test_transport_blocks_for_the_targets_time_and_time_carries_over_runs():
    top, initiator = platform()
    assert (top.run(initiator.transport(3)), top.simulator.cycle) == (6, 3)
    assert (top.run(initiator.transport(3)), top.simulator.cycle) == (6, 6)
    assert (top.run(initiator.transport(0)), top.simulator.cycle) == (0, 6)


def test_two_platforms_can_take_turns():
    (first, to_first), (second, to_second) = platform(), platform()
    for _ in range(3):
        first.run(to_first.transport(1))
        second.run(to_second.transport(5))
    assert (first.simulator.cycle, second.simulator.cycle) == (3, 15)


def test_a_target_serves_one_initiator_at_a_time_in_the_order_of_their_coming():
    top, ends = Top("top"), {}
    target = TargetSocket("in", top, slow_double)
    sockets = [InitiatorSocket(f"out_{n}", top) for n in range(3)]
    for socket in sockets:
        socket.bind(target)

    def ask(number, after):
        yield wait_cycles(after)
        yield from sockets[number].transport(50)
        ends[number] = top.simulator.cycle

    def all_three():
        yield side_by_side(ask(0, 2), ask(1, 0), ask(2, 1))

    top.run(all_three())
    assert ends == {1: 50, 2: 100, 0: 150}


def test_a_target_may_answer_with_a_plain_function():
    top, initiator = platform(lambda number: -number)
    assert (top.run(initiator.transport(3)), top.simulator.cycle) == (-3, 0)


def test_a_process_in_the_background_keeps_its_beat_and_makes_no_time_pass():
    top, initiator = platform()
    beats = []

    class Refresh(Module):
        def servers(self):
            def beat():
                while True:
                    yield wait_cycles(4)
                    beats.append(self.simulator.cycle)

            yield beat()

    Refresh("refresh", top)
    for _ in range(5):
        top.run(initiator.transport(3))
    assert (top.simulator.cycle, beats) == (15, [4, 8, 12])


def test_a_target_that_polls_for_ever_is_a_deadlock_too(monkeypatch):
    def poll(_):
        while True:
            yield wait_cycles(1)

    monkeypatch.setattr(kernel, "MOST_IDLE_WAITS", 100)
    top, initiator = platform(poll)
    with pytest.raises(DeadlockError, match=r"cycle 100: top\.cpu\.out waits for top\.memory\.in"):
        top.run(initiator.transport(1))


def test_a_stall_puts_off_the_rising_edge():
    top, clock, edges = Top("top"), Clock(), []

    def pause():
        yield wait_cycles(3)

    def watch():
        yield clock.rising
        edges.append(top.simulator.cycle)
        yield clock.falling
        yield [clock.stalled_for(pause()), None]
        while True:
            yield clock.rising
            edges.append(top.simulator.cycle)

    def drive():
        yield [watch(), None]
        for _ in range(3):
            yield from clock.tick()

    top.run(drive())
    assert (edges, clock.cycles, top.simulator.cycle) == ([0, 4, 5], 3, 6)


def test_a_deadlock_says_who_waits_for_what():
    def never(_):
        yield wait_cycles(4)
        yield make_signal(0)

    top, initiator = platform(never)
    with pytest.raises(DeadlockError) as caught:
        top.run(initiator.transport(1))
    assert str(caught.value) == "deadlock in cycle 4: top.cpu.out waits for top.memory.in to answer its int"


@pytest.mark.parametrize("error", [KeyError, KeyboardInterrupt])
def test_a_failed_simulation_does_not_stop_the_next(error):
    def broken(_):
        yield wait_cycles(1)
        raise error

    top, initiator = platform(broken)
    with pytest.raises(error):
        top.run(initiator.transport(1))
    top, initiator = platform()
    assert top.run(initiator.transport(2)) == 4


def test_yielding_a_number_is_an_error_in_that_process():
    def careless(number):
        yield number

    top, initiator = platform(careless)
    with pytest.raises(TypeError, match=r"yield wait_cycles\(5\)") as caught:
        top.run(initiator.transport(5))
    assert caught.traceback[-1].name == "careless"


def test_socket_mistakes_name_the_socket():
    top, initiator = platform()
    loose = InitiatorSocket("loose", top)
    with pytest.raises(RuntimeError, match=r"^top\.cpu\.out is already bound to top\.memory\.in$"):
        initiator.bind(TargetSocket("other", top, slow_double))
    with pytest.raises(RuntimeError, match=r"^top\.loose is not bound$"):
        top.run(loose.transport(1))


def test_a_router_picks_the_target():
    def negate(number):
        yield from ()
        return -number

    top = Top("top")
    targets = [TargetSocket("even", top, slow_double), TargetSocket("odd", top, negate)]
    initiator = InitiatorSocket("out", top)
    initiator.bind(Router("router", top, targets, lambda number: number % 2).target)
    assert [top.run(initiator.transport(number)) for number in (2, 3, 4)] == [4, -3, 8]


def test_both_edges_of_a_clock_lie_in_one_cycle():
    top, clock, seen = Top("top"), Clock(), []

    def watch():
        while True:
            yield clock.falling
            seen.append(("falling", top.simulator.cycle))
            yield clock.rising
            seen.append(("rising", top.simulator.cycle))

    def drive():
        yield [watch(), None]
        for _ in range(2):
            yield from clock.tick()

    top.run(drive())
    assert seen == [("falling", 0), ("rising", 0), ("falling", 1), ("rising", 1)]
    assert (clock.cycles, top.simulator.cycle) == (2, 2)


def test_an_analysis_port_reaches_every_subscriber():
    port, first, second = AnalysisPort(), [], []
    port.subscribe(first.append)
    port.write(1)
    port.subscribe(second.append)
    port.write(2)
    assert (first, second) == ([1, 2], [2])


def test_threads_take_turns_on_the_one_kernel():
    cycles = []

    def work():
        top, initiator = platform()
        for _ in range(30):
            top.run(initiator.transport(2))
        cycles.append(top.simulator.cycle)

    threads = [threading.Thread(target=work) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert cycles == [60] * 4


def test_signals_are_freed_with_their_platform():
    def living_signals():
        gc.collect()
        return sum(isinstance(thing, myhdl.SignalType) for thing in gc.get_objects())

    def use_a_platform():
        top, initiator = platform()
        top.run(initiator.transport(1))

    use_a_platform()
    before = living_signals()
    for _ in range(5):
        use_a_platform()
    assert living_signals() <= before
