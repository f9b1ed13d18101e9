"""A program written against the first release, in its names. Never edit it. Give it an empty folder to work in."""

import copy
import sys
from pathlib import Path

import numpy as np
import soundfile
from stage.loop.loading import load_production
from stage.production.audio import read_audio
from stage.production.cue import Cue
from stage.production.mask import read_mask
from stage.production.names import Names
from stage.production.rig import Rig
from stage.production.settings.stagecraft import ProjectorSettings
from stage.production.stray import StrayLights
from stage.production.voice_profile import VoiceProfile
from stage.simulator.theatre import Theatre, practice_rig

from stage.cues import Director, Look, parse_text
from stage.engine import Engine, Production, Programme
from stage.face import Animator, load_repertoire
from stage.production.settings import read_settings
from stage.production.settings.face import FaceSettings
from stage.production.settings.tracking import TrackingSettings
from stage.production.settings.voice import VoiceSettings
from stage.production.show import Show, read_show
from stage.production.template import make_production
from stage.puppet import Pull, Strings
from stage.tracking import SpotFinder, Tracker, learn_stray_lights
from stage.vocabulary import SHAPES, Lips
from stage.voice import LipSync, prepare_line

JAW = SHAPES.index("jawOpen")
folder = Path(sys.argv[1])
make_production(folder)
settings = read_settings(folder / "config.yaml")
production, _ = load_production(settings, folder, folder / "shows/example.yaml", simulated=True)
assert isinstance(settings.projector, ProjectorSettings) and not isinstance(production.voice_profile, VoiceProfile)

# Tracking
mask, rig = read_mask(folder / "calibration/mask.yaml"), practice_rig()
theatre = Theatre(production)
stray = learn_stray_lights([np.zeros((480, 640), np.uint8)] * 3, TrackingSettings())
assert isinstance(stray, StrayLights)
finder = SpotFinder(TrackingSettings(), stray)
tracker = Tracker(mask, Rig(rig.camera, rig.projector, 40), TrackingSettings())
for t in np.arange(10) / 60:
    spots = finder.find(theatre.camera.expose(t), tracker.window(t))
    track = tracker.update(t, spots)
assert track.state == "tracked" and np.linalg.norm(track.pose.position - theatre.motion(t).position) < 15

# Voice
sound = read_audio(folder / "shows/lines/welcome.ogg")
lip_sync = LipSync(sound.rate, VoiceSettings(), None)
assert max(lips.opening for _, lips in lip_sync.hear(sound.samples[: 2 * sound.rate])) > 0.3
soundfile.write(folder / "short.wav", sound.samples[: sound.rate], sound.rate)
line = prepare_line(read_audio(folder / "short.wav"), VoiceSettings())
assert max(line.lips_at(seconds).opening for seconds in np.arange(0, 1, 0.05)) > 0.3

# Face
repertoire = load_repertoire(folder, FaceSettings())
animator = Animator(repertoire, FaceSettings(), seed=1)
animator.express(0, {"surprise": 1}, fade=0)
assert animator.at(1, Lips.at_rest()).shapes[JAW] > 0.2

# Cues
names = Names(
    repertoire.faces, repertoire.default, repertoire.expressions, repertoire.gestures, repertoire.action_units
)
(folder / "two.yaml").write_text("cues: [{cue: 1, face: old}, {cue: 2, expression: fear}]")
show = read_show(folder / "two.yaml", names)
assert isinstance(show, Show) and isinstance(show.cues[0], Cue)
director = Director(show, names, Look())
director.obey(0, "program", parse_text("/go"))
assert director.take()[0].argument == "1" and director.look.face == "old"

# Puppet
pull = Pull.after(None, 0, np.ones(len(SHAPES)), np.zeros(6))
_, copied = Strings().handed_over(0, {"mouth": "phone"}, 0).layers(0.25, {"phone": pull}, np.zeros((6, len(SHAPES))))
assert copied.shapes[JAW] == 1

# The engine
engine = Engine(Production(folder, settings, mask, rig, repertoire, names, Programme(show, {})))
engine.tracker = tracker
engine.see(10 / 60, finder.find(theatre.camera.expose(10 / 60), engine.tracker.window(10 / 60)))
engine.obey(0.2, "program", parse_text("/go"))
bookmark = copy.copy(engine)
bookmark.copy_cues(engine)
picture = engine.picture(engine.visage(), 0.21)
assert picture.aim is not None and picture.track is engine.track
engine.obey(1, "program", parse_text("/go"))
engine.hear(1, sound.samples[: sound.rate], sound.rate)
engine.pull("phone", pull)
engine.advance(1)
assert engine.director.look.blend == {"fear": 1} and engine.voice_level_db < 0 and "phone" in engine.pulls
engine.track = None
engine.copy_cues(bookmark)
assert (engine.now, engine.director.look.blend, engine.track) == (0.2, {}, None)
print("the program ran to its end")
