"""Keeps the first release's import paths working, for programs that were written against it. Our code never uses them.

`stage/__init__.py` loads this file only when a module cannot be found. When you move or rename something that is listed
here, change its row.
"""

import importlib
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType

# Within `stage`. The old module: its new path, and its old names with their new ones (dotted if in another module).
MOVED: dict[str, tuple[str, dict[str, str]]] = {
    "devices.camera": (
        "devices.video.camera",
        {"wrong_size": "devices.video.source.wrong_size", "list_cameras": "devices.video.listing.camera_names"},
    ),
    "devices.camera_view": ("runtime.camera_view", {}),
    "devices.desks": ("devices.control.desks", {}),
    "devices.espeak": ("devices.audio.espeak", {}),
    "devices.face_model": ("devices.capture.face_model", {}),
    "devices.keypad": ("devices.control.keypad", {}),
    "devices.microphone": ("devices.audio.microphone", {}),
    "devices.midi": ("devices.control.midi", {}),
    "devices.mix": ("devices.audio.mix", {}),
    "devices.osc": ("devices.control.osc", {}),
    "devices.osc_packets": ("devices.control.osc_packets", {"Stream": "PacketStream"}),
    "devices.osc_sockets": ("devices.control.osc_sockets", {}),
    "devices.pacing": ("runtime.pacing", {"Stepper": "SteppedPacer"}),
    "devices.pad": ("devices.control.pad", {}),
    "devices.phone": ("devices.capture.phone", {}),
    "devices.phone_packets": ("devices.capture.phone_packets", {}),
    "devices.portaudio": ("devices.audio.portaudio", {"Device": "AudioDevice", "Stream": "AudioStream"}),
    "devices.speakers": ("devices.audio.speakers", {}),
    "devices.tables": ("takes.tables", {}),
    "devices.wakefulness": ("devices.keep_awake", {"Wakefulness": "KeepAwake"}),
    "devices.webcam": ("devices.capture.webcam", {}),
    "face.figure": ("face.baking", {"Figure": "BakedCharacter"}),
    "face.life": ("face.idle", {"Life": "IdleMotion"}),
    "face.paint.sheet": ("face.paint.grid", {"Sheet": "PaintGrid"}),
    "face.rig": ("face.mesh", {}),
    "face.rig.build": ("face.mesh.build", {"build_rig": "build_mesh"}),
    "face.rig.charts": ("face.mesh.charts", {}),
    "face.rig.muscles": ("face.mesh.muscles", {}),
    "face.rig.posing": ("face.mesh.shaping", {"Posed": "ShapedMesh", "Rig": "FaceMesh"}),
    "face.rig.skin": ("face.mesh.skin", {"Skin": "SkinMesh"}),
    "likeness.heads.studio": ("likeness.heads.rendering", {"photograph": "lit_picture"}),
    "likeness.heads.survey": ("likeness.heads.placing", {"survey": "place_points"}),
    "likeness.shelf": (
        "likeness.character_folder",
        {
            "TakenError": "errors.NameTakenError",
            "shots_of": "marked_photos_of",
            "claim": "folder_for",
            "shelve": "save_character",
        },
    ),
    "loop": ("app", {}),
    "loop.controls": ("app.controls", {}),
    "loop.doctor": ("app.doctor", {}),
    "loop.journal": (
        "app.resuming",
        {
            "logging_off_the_frame_path": "app.logs.logging_off_the_frame_path",
            "log_command": "app.logs.log_command",
            "Saved": "ResumeState",
            "PlaceKeeper": "ResumeWriter",
        },
    ),
    "loop.loading": ("app.loading", {}),
    "loop.offline": ("app.render", {}),
    "loop.performance": ("app.run", {"Plan": "RunOptions", "Performance": "LiveShow"}),
    "loop.puppeteers": ("runtime.puppeteers", {}),
    "loop.replay": ("app.replay", {}),
    "loop.takes": ("app.take_loading", {"Trial": "TakeChanges"}),
    "production.attachment": ("formats.attachment", {}),
    "production.audio": ("formats.sound", {}),
    "production.capture": ("production.faces.capture", {}),
    "production.character": ("production.faces.character", {"Lips": "LipStyle", "Mark": "MakeUp"}),
    "production.charts": ("production.faces.charts", {"read_charts": "decode_charts"}),
    "production.cue": ("production.show.cue", {}),
    "production.cue_words": ("production.show.cue_words", {}),
    "production.document": ("formats.document", {}),
    "production.expressions": ("production.faces.expressions", {"Look": "ShapeMix", "check_look": "check_mix"}),
    "production.files": ("formats.files", {}),
    "production.fit": (
        "production.faces.photo_fit",
        {"Placing": "PhotoPoints", "View": "PhotoView", "Fit": "PhotoFit"},
    ),
    "production.gains": ("production.faces.gains", {}),
    "production.gltf": ("formats.gltf", {}),
    "production.gltf.container": ("formats.gltf.container", {}),
    "production.gltf.materials": ("formats.gltf.materials", {"Texture": "MaterialTexture"}),
    "production.gltf.scene": ("formats.gltf.scene", {}),
    "production.lip_file": ("production.show.lip_file", {}),
    "production.marks": ("production.calibration.marks", {}),
    "production.mask": ("production.calibration.mask", {}),
    "production.mood": ("production.faces.mood", {}),
    "production.mouth_shapes": ("production.faces.mouth_shapes", {}),
    "production.names": ("production.show.names", {}),
    "production.performer": (
        "production.calibration.puppeteer",
        {
            "Performer": "PuppeteerProfile",
            "performer_path": "puppeteer_path",
            "performer_files": "puppeteer_files",
            "read_performer": "read_puppeteer",
            "write_performer": "write_puppeteer",
            "Views": "TaughtViews",
        },
    ),
    "production.pictures": ("formats.pictures", {}),
    "production.puppet_parts": ("production.show.puppet_parts", {}),
    "production.rig": ("production.calibration.rig", {}),
    "production.schema": ("formats.schema", {}),
    "production.settings.stagecraft": ("production.settings.equipment", {}),
    "production.shape_map": ("production.faces.shape_map", {}),
    "production.sheet": ("formats.table", {"read_sheet": "read_table"}),
    "production.stray": ("production.calibration.stray_lights", {}),
    "production.surface": ("production.calibration.surface", {}),
    "production.voice_feelings": ("production.calibration.voice_feelings", {}),
    "production.voice_profile": ("production.calibration.voice_profile", {}),
    "projection.face_head": ("projection.character_buffers", {"Head": "CharacterBuffers"}),
    "projection.house_pass": ("projection.audience_pass", {"HousePass": "AudiencePass"}),
    "puppet.strings": ("puppet.mixer", {"Strings": "PuppetMixer"}),
    "puppet.temper": ("puppet.voice_emotion", {"Enrolment": "FeelingsEnrolment", "Temper": "VoiceEmotion"}),
    "rehearsal": ("takes", {}),
    "rehearsal.along": ("takes.play_along", {"Along": "PlayAlong"}),
    "rehearsal.events": ("takes.events", {}),
    "rehearsal.findings": ("takes.statistics", {"Findings": "TakeStatistics"}),
    "rehearsal.footsteps": ("takes.pose_history", {"Footsteps": "PoseHistory"}),
    "rehearsal.keepsake": (
        "takes.production_copy",
        {
            "keep_production": "copy_production",
            "kept_settings": "takes.kept_settings.recorded_settings",
            "keep_programme": "copy_programme",
        },
    ),
    "rehearsal.media": ("takes.media", {}),
    "rehearsal.player": ("takes.player", {}),
    "rehearsal.plots": ("takes.plots", {}),
    "rehearsal.recorder": ("takes.recorder", {}),
    "rehearsal.report": ("takes.report", {}),
    "rehearsal.script": ("takes.script", {}),
    "rehearsal.streams": ("takes.streams", {"Stream": "RecordStream", "Sighting": "takes.frames.RecordedTrack"}),
    "rehearsal.take": ("takes.take", {"Voice": "TakeSound"}),
    "rehearsal.timeline": ("takes.timeline", {"Score": "CueSummary", "score": "summarise_cues"}),
    "rehearsal.transport": ("takes.transport", {}),
    "simulator.house": ("simulator.audience", {"House": "AudienceView"}),
    "simulator.theatre": ("simulator.simulated_stage", {"Theatre": "SimulatedStage"}),
    "tracking.cadence": ("tracking.stamps", {"Cadence": "StampFilter"}),
    "tracking.habits": ("tracking.correction", {"Habits": "LearnedCorrection"}),
    "voice.ear": ("voice.normaliser", {"Ear": "BandNormaliser"}),
    "voice.listener": ("voice.reader", {"Listener": "VisemeReader"}),
    "voice.mouth": ("voice.smoother", {"Mouth": "LipSmoother"}),
    "wizard": ("calibration.wizard", {}),
    "wizard.beam": ("calibration.wizard.painter", {"Beam": "WizardPainter"}),
    "wizard.close_up": ("calibration.wizard.close_up", {}),
    "wizard.draft": ("calibration.wizard.draft", {}),
    "wizard.hardware": ("calibration.wizard.hardware", {"Hardware": "RealStage"}),
    "wizard.job": ("calibration.wizard.job", {"Job": "CalibrationJob"}),
    "wizard.keeping": ("calibration.wizard.saving", {}),
    "wizard.launch": ("calibration.wizard.launch", {"Plan": "WizardOptions"}),
    "wizard.offline": ("calibration.wizard.offline", {}),
    "wizard.page": ("calibration.wizard.page", {}),
    "wizard.practice": ("calibration.wizard.practice", {"Practice": "PracticeStage"}),
    "wizard.sandbox": ("calibration.wizard.practice_production", {}),
    "wizard.solve": ("calibration.solvers", {}),
    "wizard.solve.board": ("calibration.solvers.board", {}),
    "wizard.solve.bundle": ("calibration.solvers.bundle", {}),
    "wizard.solve.coverage": ("calibration.solvers.coverage", {}),
    "wizard.solve.layout": ("calibration.solvers.layout", {"likeness": "nearest_symmetry"}),
    "wizard.solve.outcome": ("calibration.solvers.result", {"Outcome": "CalibrationResult"}),
    "wizard.solve.placing": (
        "calibration.solvers.projector_fit",
        {"Placing": "ProjectorFit", "aims_of": "mark_arrays", "place": "fit_projector"},
    ),
    "wizard.solve.seating": (
        "calibration.solvers.layout_prior",
        {"Seating": "LayoutPrior", "seatings": "layout_priors"},
    ),
    "wizard.solve.shell": ("calibration.solvers.shell", {}),
    "wizard.solve.sightings": (
        "calibration.solvers.mask_views",
        {"Sighting": "MaskView", "sight": "find_mask_views", "bundled": "as_bundle", "posed": "refit_poses"},
    ),
    "wizard.solve.survey": (
        "calibration.solvers.camera_solution",
        {"Survey": "CameraSolution", "survey": "solve_camera"},
    ),
    "wizard.solve.throw": (
        "calibration.solvers.projector_solution",
        {"Aims": "MarkArrays", "Model": "ProjectorModel", "Throw": "ProjectorSolution"},
    ),
    "wizard.solve.verdict": ("calibration.solvers.verdict", {}),
    "wizard.steps": ("calibration.wizard.steps", {}),
    "wizard.steps.check": ("calibration.wizard.steps.check", {"Check": "CheckStep"}),
    "wizard.steps.devices": ("calibration.wizard.steps.devices", {"Devices": "DevicesStep"}),
    "wizard.steps.latency": ("calibration.wizard.steps.latency", {"Latency": "LatencyStep"}),
    "wizard.steps.marking": ("calibration.wizard.steps.marking", {"Marking": "MarkingStep"}),
    "wizard.steps.step": ("calibration.wizard.steps.step", {"Bench": "StepContext", "Step": "WizardStep"}),
    "wizard.steps.voice": ("calibration.wizard.steps.voice", {"Voice": "VoiceStep"}),
    "wizard.steps.waving": ("calibration.wizard.steps.waving", {"Waving": "WavingStep"}),
    "wizard.understudy": (
        "calibration.wizard.simulated_performer",
        {"secret_rig": "random_rig", "Understudy": "SimulatedPerformer"},
    ),
    "wizard.venue": (
        "calibration.wizard.calibration_stage",
        {"Place": "MaskPlace", "Ask": "Instruction", "Light": "Pattern", "Venue": "CalibrationStage"},
    ),
    "wizard.watch": ("calibration.wizard.watch", {"Glimpse": "WatchedFrame"}),
    "wizard.wizard": ("calibration.wizard.wizard", {}),
    "workshop": ("console.workshop", {}),
    "workshop.bench": ("console.workshop.jobs", {"Bench": "WorkshopJobs"}),
    "workshop.change": ("console.workshop.change", {}),
    "workshop.editing": ("console.workshop.editing", {}),
    "workshop.fitter": ("console.workshop.fitter", {}),
    "workshop.process": ("console.workshop.process", {"BenchProcess": "WorkshopProcess"}),
    "workshop.requests": ("console.workshop.requests", {"Pose": "FaceRequest"}),
    "workshop.routes": ("console.workshop.routes", {"Show": "RunningShow"}),
}


def find_old_module(name: str) -> ModuleSpec | None:
    path = name.removeprefix("stage.")
    if path not in MOVED:
        return None
    return ModuleSpec(name, _AliasLoader(), is_package=any(other.startswith(f"{path}.") for other in MOVED))


class _AliasLoader(Loader):
    """Fills the old module with the very classes and functions of the new one, so that both paths can be mixed."""

    def exec_module(self, module: ModuleType) -> None:
        new_path, renamed = MOVED[module.__name__.removeprefix("stage.")]
        for name, value in vars(importlib.import_module(f"stage.{new_path}")).items():
            if not name.startswith("__") and not isinstance(value, ModuleType):
                setattr(module, name, value)
        for old_name, target in renamed.items():
            home, _, new_name = target.rpartition(".")
            setattr(module, old_name, getattr(importlib.import_module(f"stage.{home or new_path}"), new_name))
