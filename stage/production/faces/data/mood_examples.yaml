# Moods, and the faces that show them. These examples are model-labelled: a language model wrote both halves,
# and no audience has rated them. Copy the file, change it, and run `hypermask face fit-mood FILE`.
# Every value runs from -1 to 1, and one that is left out is 0.
format: 1
examples:
  content:
    mood: {confidence: 0.4, strength: 0.1, activation: -0.2, dominance: 0.1, nervousness: -0.6, pleasure: 0.6}
    face: {squeeze_brows: -0.1, open_eyes: -0.15, bend_mouth: 0.55, stretch_mouth: 0.05}
  joyful:
    mood: {confidence: 0.6, strength: 0.4, activation: 0.8, dominance: 0.2, nervousness: -0.4, pleasure: 1, attention: 0.4}
    face: {raise_brows: 0.25, squeeze_brows: -0.1, open_eyes: -0.1, upper_lip: 0.35, lower_lip: 0.45, bend_mouth: 1, stretch_mouth: 0.3}
  excited:
    mood: {confidence: 0.4, strength: 0.4, activation: 1, dominance: 0.1, nervousness: 0.2, pleasure: 0.8, attention: 0.8}
    face: {raise_brows: 0.7, open_eyes: 0.55, upper_lip: 0.3, lower_lip: 0.6, bend_mouth: 0.8, stretch_mouth: 0.2}
  proud:
    mood: {confidence: 1, strength: 0.6, activation: 0.2, dominance: 0.8, nervousness: -0.5, pleasure: 0.5}
    face: {raise_brows: 0.1, squeeze_brows: -0.1, open_eyes: -0.3, look_up: -0.15, lower_lip: -0.25, bend_mouth: 0.45}
  commanding:
    mood: {confidence: 0.9, strength: 1, activation: 0.4, dominance: 1, nervousness: -0.2, pleasure: -0.1, attention: 0.6}
    face: {raise_brows: -0.55, squeeze_brows: 0.25, open_eyes: 0.1, lower_lip: -0.3, bend_mouth: -0.1, stretch_mouth: -0.1}
  furious:
    mood: {confidence: 0.5, strength: 1, activation: 0.9, dominance: 0.8, nervousness: 0.4, pleasure: -0.9, attention: 0.7}
    face: {raise_brows: -1, squeeze_brows: 0.8, open_eyes: 0.3, upper_lip: 0.6, lower_lip: 0.35, bend_mouth: -0.55, stretch_mouth: 0.25}
  determined:
    mood: {confidence: 0.8, strength: 0.8, activation: 0.4, dominance: 0.4, attention: 0.8}
    face: {raise_brows: -0.55, squeeze_brows: 0.35, upper_lip: -0.2, lower_lip: -0.3, stretch_mouth: -0.1}
  disdainful:
    mood: {confidence: 0.7, strength: 0.3, activation: -0.3, dominance: 0.9, nervousness: -0.4, pleasure: -0.5, attention: -0.5}
    face: {raise_brows: -0.1, open_eyes: -0.5, look_left: 0.35, look_up: -0.15, upper_lip: 0.35, lower_lip: -0.3, bend_mouth: -0.35}
  suspicious:
    mood: {confidence: -0.7, strength: 0.2, dominance: 0.2, nervousness: 0.3, pleasure: -0.4, attention: 0.8}
    face: {raise_brows: -0.45, squeeze_brows: 0.5, open_eyes: -0.35, look_left: 0.45, lower_lip: -0.2, bend_mouth: -0.25, stretch_mouth: -0.15}
  curious:
    mood: {confidence: 0.1, activation: 0.4, pleasure: 0.3, attention: 1}
    face: {raise_brows: 0.5, open_eyes: 0.45, look_up: 0.05, lower_lip: 0.12, bend_mouth: 0.2, stretch_mouth: -0.1}
  astonished:
    mood: {confidence: -0.2, activation: 0.9, dominance: -0.3, nervousness: 0.3, pleasure: 0.1, attention: 1}
    face: {raise_brows: 1, open_eyes: 0.9, upper_lip: 0.1, lower_lip: 0.85, stretch_mouth: -0.25}
  terrified:
    mood: {confidence: -0.9, strength: -0.7, activation: 0.9, dominance: -0.9, nervousness: 1, pleasure: -0.9, attention: 0.9}
    face: {raise_brows: 0.75, squeeze_brows: 0.8, open_eyes: 1, upper_lip: 0.15, lower_lip: 0.55, bend_mouth: -0.55, stretch_mouth: 0.85}
  anxious:
    mood: {confidence: -0.6, strength: -0.4, activation: 0.3, dominance: -0.5, nervousness: 0.9, pleasure: -0.4, attention: 0.4}
    face: {raise_brows: 0.35, squeeze_brows: 0.7, open_eyes: 0.35, look_left: 0.15, lower_lip: 0.05, bend_mouth: -0.3, stretch_mouth: 0.45}
  timid:
    mood: {confidence: -0.8, strength: -0.7, activation: -0.2, dominance: -0.9, nervousness: 0.5}
    face: {raise_brows: 0.35, squeeze_brows: 0.35, open_eyes: -0.05, look_left: 0.25, look_up: -0.45, upper_lip: -0.1, lower_lip: -0.05, bend_mouth: 0.05, stretch_mouth: 0.1}
  sorrowful:
    mood: {confidence: -0.5, strength: -0.7, activation: -0.6, dominance: -0.5, nervousness: 0.1, pleasure: -1, attention: -0.4}
    face: {raise_brows: 0.35, squeeze_brows: 0.8, open_eyes: -0.35, look_up: -0.4, lower_lip: -0.3, bend_mouth: -1}
  weary:
    mood: {confidence: -0.1, strength: -0.9, activation: -1, dominance: -0.2, nervousness: -0.3, pleasure: -0.3, attention: -0.6}
    face: {raise_brows: 0.1, squeeze_brows: 0.15, open_eyes: -0.8, look_up: -0.3, lower_lip: 0.12, bend_mouth: -0.3}
  bored:
    mood: {confidence: 0.1, strength: -0.2, activation: -0.7, dominance: 0.1, nervousness: -0.5, pleasure: -0.3, attention: -1}
    face: {squeeze_brows: -0.1, open_eyes: -0.6, look_left: 0.5, look_up: 0.1, lower_lip: -0.1, bend_mouth: -0.25}
  serene:
    mood: {confidence: 0.4, activation: -0.7, nervousness: -1, pleasure: 0.5, attention: -0.2}
    face: {raise_brows: 0.1, squeeze_brows: -0.25, open_eyes: -0.5, look_up: -0.05, bend_mouth: 0.4}
  disgusted:
    mood: {confidence: 0.3, strength: 0.4, activation: 0.3, dominance: 0.4, nervousness: 0.2, pleasure: -0.9, attention: -0.2}
    face: {raise_brows: -0.65, squeeze_brows: 0.55, open_eyes: -0.35, look_left: 0.15, upper_lip: 0.8, lower_lip: -0.1, bend_mouth: -0.65, stretch_mouth: 0.1}
  embarrassed:
    mood: {confidence: -0.7, strength: -0.4, activation: 0.1, dominance: -0.6, nervousness: 0.7, pleasure: 0.3, attention: -0.3}
    face: {raise_brows: 0.35, squeeze_brows: 0.35, open_eyes: -0.1, look_left: 0.4, look_up: -0.4, lower_lip: 0.05, bend_mouth: 0.4, stretch_mouth: 0.4}
  hopeful:
    mood: {confidence: -0.1, strength: -0.2, activation: 0.3, dominance: -0.4, nervousness: 0.2, pleasure: 0.6, attention: 0.7}
    face: {raise_brows: 0.6, squeeze_brows: 0.2, open_eyes: 0.35, look_up: 0.25, lower_lip: 0.08, bend_mouth: 0.5, stretch_mouth: 0.05}
  calm:
    mood: {}
    face: {}
  confident:
    mood: {confidence: 1}
    face: {squeeze_brows: -0.2, open_eyes: -0.15, lower_lip: -0.15, bend_mouth: 0.35}
  doubtful:
    mood: {confidence: -1}
    face: {raise_brows: 0.2, squeeze_brows: 0.5, open_eyes: -0.15, look_left: 0.15, lower_lip: -0.25, bend_mouth: -0.25}
  strong:
    mood: {strength: 1}
    face: {raise_brows: -0.55, squeeze_brows: 0.1, lower_lip: -0.35}
  weak:
    mood: {strength: -1}
    face: {raise_brows: 0.25, squeeze_brows: 0.35, open_eyes: -0.35, look_up: -0.15, lower_lip: 0.12, bend_mouth: -0.2}
  alert:
    mood: {activation: 1}
    face: {raise_brows: 0.4, open_eyes: 0.55, upper_lip: 0.1, lower_lip: 0.25, bend_mouth: 0.05}
  drowsy:
    mood: {activation: -1}
    face: {open_eyes: -0.8, look_up: -0.15, bend_mouth: -0.05}
  dominant:
    mood: {dominance: 1}
    face: {raise_brows: -0.5, open_eyes: -0.2, upper_lip: 0.15, lower_lip: -0.25}
  submissive:
    mood: {dominance: -1}
    face: {raise_brows: 0.35, squeeze_brows: 0.35, look_up: -0.35, stretch_mouth: 0.1}
  nervous:
    mood: {nervousness: 1}
    face: {raise_brows: 0.2, squeeze_brows: 0.55, open_eyes: 0.35, lower_lip: 0.05, bend_mouth: -0.15, stretch_mouth: 0.45}
  relaxed:
    mood: {nervousness: -1}
    face: {squeeze_brows: -0.2, open_eyes: -0.3, bend_mouth: 0.25}
  pleased:
    mood: {pleasure: 1}
    face: {raise_brows: 0.1, open_eyes: -0.1, upper_lip: 0.15, lower_lip: 0.12, bend_mouth: 0.9, stretch_mouth: 0.05}
  displeased:
    mood: {pleasure: -1}
    face: {raise_brows: -0.25, squeeze_brows: 0.5, open_eyes: -0.15, upper_lip: 0.1, lower_lip: -0.25, bend_mouth: -0.8}
  attentive:
    mood: {attention: 1}
    face: {raise_brows: 0.2, squeeze_brows: 0.1, open_eyes: 0.45, lower_lip: 0.03, stretch_mouth: -0.1}
  absent:
    mood: {attention: -1}
    face: {open_eyes: -0.4, look_left: 0.45, look_up: 0.1, lower_lip: 0.08, bend_mouth: -0.05}
