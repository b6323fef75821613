"""What the emulated devices hold, what waits in their streams, and a record of what was asked of them."""

import bisect
import collections
import ctypes
import itertools
import mmap
from typing import NamedTuple

HOST = -1  # in place of a device, for pinned memory
DEVICES = 2


class Block(NamedTuple):
    address: int
    size: int
    device: int
    memory: mmap.mmap


class Launch(NamedTuple):
    name: str
    blocks: int
    stream: int
    device: int


class Machine:
    def __init__(self):
        self.blocks, self.handles = [], itertools.count(16)
        self.queues = collections.defaultdict(collections.deque)
        self.reset()

    def reset(self):
        self.device, self.multiprocessors = 0, 2
        self.seed, self.flags = 0, ()  # of the order of threads, and for g++
        self.launches, self.uploads, self.downloads, self.faults = [], [], [], []
        self.barriers = 0  # that the first thread of each launch of ours has met
        self.most_pinned = 0

    def allocate(self, size, device):
        memory = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
        address = ctypes.addressof(ctypes.c_char.from_buffer(memory))
        ctypes.memset(address, 0xFF, size)  # NaN
        bisect.insort(self.blocks, Block(address, size, device, memory), key=lambda block: block.address)
        self.most_pinned = max(self.most_pinned, self.used(HOST))
        return address

    def free(self, address):
        """As in CUDA, this waits for everything."""
        if address:
            self.finish_all()
            self.blocks.remove(self.block_at(address))

    def used(self, device):
        return sum(block.size for block in self.blocks if block.device == device)

    def block_at(self, address):
        place = bisect.bisect(self.blocks, address, key=lambda block: block.address)
        return next((it for it in self.blocks[place - 1 : place] if address < it.address + it.size), None)

    def is_on_device(self, address):
        return (block := self.block_at(address)) is not None and block.device != HOST

    def queue(self, stream):
        """0, 1 and 2 name the current device's default stream."""
        return self.queues[stream if stream > 2 else ("default", self.device)]

    def finish(self, queue, is_far_enough=lambda: False):
        while queue and not is_far_enough():
            queue.popleft()()

    def finish_all(self):
        for queue in list(self.queues.values()):
            self.finish(queue)


machine = Machine()
