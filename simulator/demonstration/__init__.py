"""The self-running pool contract, driven by SimPy events: narrated, or played by a class in their browsers.

Start with `story`, the narrated demonstration. It acts on the deployed contracts of `stage`, says what happens in the
chapters of `narration`, and holds each payment against the simulator's own `books`. `classroom/` is the lesson.
"""

from simulator.demonstration.classroom import Classroom, demo_web
from simulator.demonstration.narration import Chapter
from simulator.demonstration.story import demo, demo_years

__all__ = ["Chapter", "Classroom", "demo", "demo_web", "demo_years"]
