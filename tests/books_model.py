"""A small world of cheques, and a model of what the books should say of it. It shares no code with the store."""

from dataclasses import dataclass, field

AMOUNTS = {"A": "10.00", "B": "200.00", "C": "3000.00", "D": "40000.00"}
NUMBERS = {"A": "0001", "B": "0002", "C": "0003", "D": "0004"}
# The cheques in each picture, from the top. A was scanned three times, and B twice.
PICTURES = ["A", "A", "BC", "B", "D", "A"]
# The pictures in each file. Some come in two files.
FILES = [[0], [1], [2], [3, 4], [4, 0], [5], [2, 1]]


@dataclass
class Page:
    picture: int
    batch: str | None
    order: int
    state: str = "pending"
    read: dict | None = None
    """The amount that the machine gave for each place on the sheet, if the page has a reading."""
    was_read: bool = False


@dataclass
class Scan:
    """One cheque in one picture."""

    answers: dict = field(default_factory=dict)
    """By field, all that stand: when each was given, the value, and whether it answered a doubt."""
    drops: list = field(default_factory=list)
    """When each was made, and its action."""
    moved_to: str | None = None
    has_identity: bool = False
    was_added: bool = False
    """Whether its amount has ever been in a total."""


@dataclass
class Model:
    pages: dict = field(default_factory=dict)
    """By document and page."""
    scans: dict = field(default_factory=dict)
    """By picture and place."""
    page_drops: dict = field(default_factory=dict)
    refused_in: set = field(default_factory=set)
    retyped: set = field(default_factory=set)
    """The cheques whose number somebody has touched, and whose scans may so have lost sight of each other."""
    clock: int = 0

    def tick(self):
        self.clock += 1
        return self.clock

    def scan(self, key):
        return self.scans.setdefault(key, Scan())

    def send(self, document, pictures, batch):
        order = self.tick()
        for number, picture in enumerate(pictures, start=1):
            page = self.pages.setdefault((document, number), Page(picture, batch, order))
            if page.batch is None and batch is not None:
                page.batch, page.order = batch, order

    def counted_page(self, picture):
        """In the batch that had the picture first, the last page to come in that has a reading."""
        showing = [(page.order, key) for key, page in self.pages.items() if page.picture == picture and page.was_read]
        keys = [key for _, key in sorted(showing)]
        batch = next((self.pages[key].batch for key in keys if self.pages[key].batch), None)
        in_batch = [key for key in keys if self.pages[key].batch == batch]
        return next((key for key in reversed(in_batch) if self.pages[key].read), in_batch[-1] if keys else None)

    def drop_of(self, key):
        return max([*self.scan(key).drops, *self.page_drops.get(key[0], [])], default=(0, None))

    def decide(self, key, name, action, value, was_in_doubt):
        if action == "not_a_document" and self.drop_of(key)[1] != action:
            self.page_drops.setdefault(key[0], []).append((self.tick(), action))
        elif action in ("void", "duplicate"):
            self.scan(key).drops.append((self.tick(), action))
        elif action in ("value", "unreadable"):
            self.scan(key).answers.setdefault(name, []).append((self.tick(), value, was_in_doubt))

    def undo(self, key, name, is_dropped):
        if not is_dropped:
            self.scan(key).answers[name].pop()
        elif self.drop_of(key)[1] == "not_a_document":
            self.page_drops[key[0]].pop()
        else:
            self.scan(key).drops.pop()

    def purge(self, document):
        self.pages = {key: page for key, page in self.pages.items() if key[0] != document}
        left = {page.picture for page in self.pages.values() if page.was_read}
        self.scans = {key: scan for key, scan in self.scans.items() if key[0] in left}
        self.page_drops = {picture: drops for picture, drops in self.page_drops.items() if picture in left}

    def was_kept(self, key):
        return any(was_in_doubt for *_, was_in_doubt in self.scan(key).answers.get("amount", []))


def cheque_of(key):
    picture, place = key
    return PICTURES[picture][place]
