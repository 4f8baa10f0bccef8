"""The search for the plan as it now is. Each new one cancels the one before."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias

import standwise as sw
from standwise.app import views
from standwise.app.difference import Scored
from standwise.app.screen import Screen
from standwise.app.search import Tell, on_forest, restore, search
from standwise.app.views import Answer, Question
from standwise.errors import log
from standwise.forest.network_forest import same_forest

Start: TypeAlias = sw.Schedule | Scored | None
Work: TypeAlias = Callable[[threading.Event, Callable[[sw.Progress], None], Tell], None]

_MOST_KEPT = 20  # answers, so that Undo brings back the very schedule


@dataclass
class _Run:
    question: Question
    stop: threading.Event = field(default_factory=threading.Event)
    answer: Answer | None = None
    failure: str | None = None

    @property
    def phase(self) -> str:
        if self.failure or (self.answer and self.answer.last):
            return "done"
        return "solving" if self.answer is None else "searching"


class Runs:
    """`shown` is the last result that had a schedule. `frame` gives the parts that are not ours."""

    def __init__(self, screen: Screen, frame: Callable[[], dict[str, Any]]) -> None:
        self.lock = threading.RLock()
        self.shown: sw.Result | None = None
        self._screen, self._frame = screen, frame
        self._run: _Run | None = None
        self._scored: Scored | None = None  # `shown`, with the data that it was found on
        self._kept: dict[str, Answer] = {}
        self._cards: dict[str, Any] = {}
        self._drawn: object = None  # the polygons that the page has

    @property
    def answer(self) -> Answer | None:
        return self._run.answer if self._run else None

    @property
    def scored(self) -> Scored | None:
        """The schedule of the plan as it now is."""
        with self.lock:
            return self._scored if self.answer and self.answer.result is self.shown else None

    @property
    def phase(self) -> str | None:
        return self._run.phase if self._run else None

    @property
    def schedule(self) -> sw.Schedule | None:
        """The one that the page shows."""
        why = self.answer.why if self.answer else None
        drawn = self.shown or (why.relaxed if why else None)
        return drawn.schedule if drawn else None

    def begin(self, question: Question | None, words: str, start: Start = None) -> None:
        """`words` are for the change that led to this plan. None is a plan with faults.

        The search begins from the last prices, and from `start` or else the last schedule. If
        `start` is scored, it is the answer.
        """
        with self.lock:
            self.stop()
            last, self._run = self._run, None
            if question is None:
                return
            unseen = last is not None and not (last.answer and last.answer.result.schedule)
            since = (*(last.question.since if last and unseen else ()), *filter(None, [words]))
            plan, first = question.plan, self.shown
            same = (
                item
                for item in self._kept.items()
                if same_forest(item[1].result.plan.forest, plan.forest)
            )
            self._kept = dict(same)
            work: Work = partial(search, plan, first, False)
            if isinstance(start, Scored):
                work = partial(restore, plan, start)
            elif question.text in self._kept:
                work = partial(_again, self._kept[question.text])
            elif first is not None and (checked := on_forest(start, plan)) is not None:
                work = partial(search, plan, replace(first, plan=plan, check=checked), False)
            self._start(_Run(question._replace(before=self._scored, since=since)), work)

    def search_on(self) -> None:
        with self.lock:
            if self._run is not None and self._run.answer is not None and self.phase == "done":
                question, answer = self._run.question, self._run.answer._replace(last=False)
                work = partial(search, question.plan, answer.result, True)
                self._start(_Run(question, answer=answer), work)

    def stop(self) -> None:
        if self._run is not None:
            self._run.stop.set()

    def draw(self, more: dict[str, Any] | None = None) -> None:
        with self.lock:
            run, parts = self._run, self._frame() | (more or {})
            if run is not None:
                parts["rules"] = views.rules(run.question, self._cards)
                parts["status"] = views.status(run.question.plan, run.answer, None, run.failure)
            self._screen.show(parts)

    def _start(self, run: _Run, work: Work) -> None:
        def tell(result: sw.Result, why: sw.Explanation | None, last: bool) -> None:
            self._tell(run, Answer(result, why, last))

        def progress(seen: sw.Progress) -> None:
            if self.lock.acquire(blocking=False):  # the engine's clock must not wait
                try:
                    if run is self._run:
                        status = views.status(run.question.plan, run.answer, seen)
                        self._screen.show({"status": status})
                finally:
                    self.lock.release()

        def guarded() -> None:
            try:
                work(run.stop, progress, tell)
            except BaseException as error:  # a panic in Polars is no Exception
                run.failure = str(error)
                if not isinstance(error, sw.InputError):
                    log.exception("The search failed.")
                    run.failure = f"The search failed, through a fault in Standwise: {error!r}"
                self.draw()

        self._run = run
        threading.Thread(target=guarded, name="standwise", daemon=True).start()

    def _tell(self, run: _Run, answer: Answer) -> None:
        if run is not self._run:
            return
        forest = run.question.plan.forest
        parts, cards = views.schedule(run.question, answer)
        if parts["stands"] and (forest.polygons is None or forest.polygons is not self._drawn):
            parts["outlines"] = views.outlines(forest)
        with self.lock:
            if run is not self._run:
                return
            run.answer, self._cards = answer, cards
            if "outlines" in parts:
                self._drawn = forest.polygons
            if answer.result.schedule is not None:
                self.shown, self._scored = answer.result, run.question.scored(answer.result)
            if answer.last and not run.stop.is_set():
                self._kept = dict([*self._kept.items(), (run.question.text, answer)][-_MOST_KEPT:])
            self.draw(parts)


def _again(answer: Answer, stop: threading.Event, progress: object, tell: Tell) -> None:
    tell(*answer)
