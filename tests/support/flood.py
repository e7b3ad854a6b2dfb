"""Many clients with many calls in flight."""

import random

from support.client import Client, objects_message, set_message

CLIENTS, IN_FLIGHT = 24, 60
_METHOD_RETURN = 2


def flood(address, levels, rounds, seed):
    """Each client sends its calls at once and then reads. Returns how many were not answered well.

    `levels` has the highest level of each LED to write.
    """
    rng = random.Random(seed)
    clients = [Client(address, timeout_s=600) for _ in range(CLIENTS)]
    failed = 0

    def call(index):
        if index % 6 == 0:
            return objects_message()
        led = rng.choice(list(levels))
        return set_message(led, "Level", rng.randint(0, levels[led]))

    for _ in range(rounds):
        batches = [b"".join(c.encode(call(n)) for n in range(IN_FLIGHT)) for c in clients]
        for client, batch in zip(clients, batches, strict=True):
            client.socket.sendall(batch)
        for client in clients:
            failed += sum(client.read_frame()[1] != _METHOD_RETURN for _ in range(IN_FLIGHT))
    for client in clients:
        client.close()
    return failed
