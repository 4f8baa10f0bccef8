"""The method `probabilistic`: enumeration guided as Graves and Whinston (1967) proposed."""

from standwise.methods.classical import codes
from standwise.methods.classical.search import Search
from standwise.methods.race import Lane


def run(lane: Lane) -> None:
    search = Search(lane, "probabilistic", codes.PROBABILISTIC)
    search.form.prove(lane, 0)
    search.run()
