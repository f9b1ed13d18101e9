import time

from stage.cues import Command, Verb
from stage.runtime.command_queue import CommandQueue


def test_a_backlog_keeps_its_order_but_gives_way_to_a_panic():
    queue = CommandQueue(time.perf_counter)
    for number in range(200):
        queue.post("test", Command(Verb.START, str(number)))
    assert [command.name for _ in range(2) for _, _, command in queue.next_batch()] == [str(n) for n in range(64)]
    queue.post("test", Command(Verb.PANIC))
    queue.post("test", Command(Verb.GO))
    assert queue.next_batch()[-1][2].verb is Verb.PANIC
    assert [command.verb for _, _, command in queue.next_batch()] == [Verb.GO]
