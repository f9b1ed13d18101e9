# Fitted to examples by `hypermask face fit-mood`.
format: 1
to_face:
- - [-0.56357, -0.16448, 0.31789, -0.33022, 0.71577, -0.08892, -0.47439, 0.19645, 0.33835, -0.63834, 0.2228, 0.06377, -0.93734,
    0.12693, -0.40713]
  - [-0.64429, 0.12981, -0.06807, -0.67689, 0.36435, 0.17642, 0.0748, 0.49851, -0.54476, -0.50076, 0.27426, -0.9817, 0.18792,
    -0.3421, 0.13259]
  - [-0.1148, 0.07713, -0.20414, -0.13242, -0.43923, 0.88439, -0.48513, 0.22677, -0.06985, -0.3543, -0.08208, -0.053, 0.19897,
    -0.08142, 0.86235]
  - [-0.59348, 0.11688, 0.44563, -0.74237, 0.62148, 0.11022, 0.47706, 0.73029, -0.68328, -0.37151, 0.32455, -0.60842, 0.35974,
    -0.36146, -0.10618]
  - [0.43994, 0.37152, -0.80368, 0.14577, -0.45036, -0.02815, 1.09814, -0.23116, -0.26203, -0.07421, -0.12011, 0.04462, 0.69795,
    -0.77101, -0.04835]
  - [0.02288, -0.15451, -0.26627, 0.08317, 0.16185, 0.4291, 0.15795, -0.63286, 0.68975, -1.07005, -0.37063, 1.01782, -0.71078,
    0.79793, -0.00969]
  - [-0.74034, 0.79125, 0.06303, -0.47377, -0.36488, -0.01715, -0.37479, -0.2382, -0.7928, -0.34238, -0.83334, 0.04583, -0.35867,
    0.22049, 0.6531]
  - [-0.23117, -0.51273, 0.85499, 0.44761, 0.25192, -0.54307, -0.06063, 0.2349, -0.24749, 0.18727, -0.81232, 0.40138, 0.53999,
    0.86695, 0.12342]
- - [0.04817, 0.5503, 0.14283, -0.20586, -0.1493, -0.37491, -0.35786, -0.55544, 0.15353]
  - [-0.01537, -0.05793, 0.0919, 0.34313, 0.29288, -0.29186, 0.46944, -0.14764, -0.17633]
  - [-0.25444, 0.43805, -0.64446, -0.13409, 0.11384, 0.2687, -0.12629, -0.4981, -0.5049]
  - [0.14876, -0.14055, 0.28376, -0.05411, 0.70021, -0.20764, -0.02185, 0.02498, -0.12146]
  - [-0.55395, -0.28648, 0.11958, -0.23574, 0.21811, 0.09458, 0.30588, 0.23735, 0.37497]
  - [0.59306, -0.00686, -0.31053, -0.02396, -0.03253, 0.39707, 0.80142, 0.22208, 0.05345]
  - [-0.35797, 0.10818, -0.76279, 0.38773, 0.21778, 0.04461, -0.37251, 0.53535, -0.01974]
  - [-0.03605, -0.22395, 0.23347, 0.28161, 0.22082, -0.59455, -0.24109, -0.02221, -0.01895]
  - [-0.66481, -0.07898, -0.43761, 0.46016, -0.09135, -0.01656, 0.12701, 0.41874, -0.18219]
  - [0.0148, -0.05593, -0.70945, 0.22439, -0.16005, 0.29933, 0.31682, 0.07542, 0.16085]
  - [0.53314, -0.16852, 0.20472, 0.52029, 0.4286, 0.34878, -0.04754, 0.03735, 0.01045]
  - [0.54315, -0.32554, 0.57764, -0.09593, 0.05567, 0.21502, 0.52581, 0.0935, 0.32617]
  - [-0.15898, -0.39827, 0.69722, -0.19649, -0.17751, 0.04362, 0.49637, -0.32031, -0.19502]
  - [0.23057, -0.67124, -0.13112, 0.30323, 0.01941, -0.67241, -0.27586, 0.39264, -0.50753]
  - [-0.67604, 0.10747, 0.12812, 0.21237, 0.40363, 0.09983, -0.48075, 0.41024, 0.16983]
  - [2.0e-05, -1.0e-05, 0.0, -2.0e-05, 5.0e-05, -2.0e-05, -1.0e-05, -2.0e-05, -1.0e-05]
to_mood:
- - [-0.76419, 0.09891, -0.57514, -0.76665, -1.13136, -0.14564, 0.21705, 1.02226, 0.59349, 0.58969, 0.13873, 1.00125, 0.4817,
    0.32761, -0.72354]
  - [0.10406, -0.34604, -0.97594, 1.04314, 1.5262, -0.1033, -1.30271, -0.29033, -0.77451, 0.7455, -0.25194, -0.67549, -1.04173,
    -0.05392, 1.83381]
  - [0.55788, -0.4916, 0.3825, 1.25001, -0.67177, 0.51596, -1.90093, -0.16724, 0.72731, 0.75397, -1.4269, 0.51297, -0.84726,
    1.71378, -0.41072]
  - [0.36336, 1.5696, -0.48999, 0.42399, -0.73194, -0.03793, -1.08856, 0.74296, -0.02541, 0.74151, 0.13738, -0.10766, 1.23515,
    -0.13407, 1.00813]
  - [0.49568, 0.63943, 0.9902, 0.44075, 0.62315, -0.61458, -0.61782, 0.20972, 0.71671, -0.03726, -0.28984, -0.17237, 0.96672,
    0.05662, 0.58442]
  - [-0.47575, 1.29769, 0.18126, -0.17437, -0.64999, 0.27335, 0.22796, -0.08699, 0.20428, -0.79497, -0.24556, 1.26242, 0.2949,
    -0.74815, 0.89973]
  - [-0.07003, 1.15032, -0.08381, -0.11217, 1.26909, 0.75017, 0.63062, 1.65728, -1.81274, 0.03632, -0.55476, 0.54167, 0.46203,
    0.48697, 1.32192]
  - [-0.72219, -0.55458, 1.28704, -0.37151, -0.70297, -1.3784, -0.61227, 0.46772, 1.20615, -0.02878, -0.2957, -0.37294, -0.43112,
    0.50442, -1.56543]
  - [0.31069, -0.1014, 0.2508, -1.15802, -0.45086, 0.91864, -0.34084, -0.36914, -0.27075, -0.24215, 0.16372, 0.51845, 0.06082,
    0.01074, -0.47698]
  - [0.56053, 0.4898, 0.93446, -0.96492, 0.65913, -0.38711, -0.14401, -0.24026, 0.36116, -0.88366, -0.77902, -0.57924, -0.58377,
    -0.26605, -0.30304]
- - [-0.418, -0.85619, 0.47173, -0.1547, -0.0049, -1.03691, -0.40915]
  - [-1.69821, -0.66866, -0.36096, 0.35341, 0.21088, -0.10138, 0.62452]
  - [0.69228, 0.53525, 0.37488, 1.30941, 0.73348, 0.49702, -0.10325]
  - [0.59531, 0.7074, 0.31152, 0.34206, -1.13513, -0.33385, 1.35764]
  - [-1.62497, 0.22708, -0.83791, -1.16503, -0.37634, 0.29422, -0.09106]
  - [-0.00511, 0.1775, -0.32988, -0.02716, -0.09138, -0.07037, -1.51649]
  - [0.99436, -0.82367, 0.07137, 0.8277, -0.7337, -0.3043, 0.85174]
  - [-0.54279, -0.80086, 0.3587, -0.257, -0.47368, 0.26669, -0.95532]
  - [-0.61546, 0.04701, -0.09839, 0.59748, -1.1965, 0.35486, -0.62159]
  - [-0.92104, -0.51388, -0.17888, -0.23767, 0.5228, -0.02736, 0.8732]
  - [-0.95713, 0.10663, -0.94651, 0.25091, 0.08785, 0.03053, -0.56139]
  - [0.23876, 1.12111, 1.08792, -0.14594, -0.3976, -0.22903, 0.33154]
  - [0.73613, 0.9886, -0.45713, -1.07789, -0.24033, -0.18956, -0.42562]
  - [0.47696, -0.63043, -0.91217, 0.22041, 0.37641, -0.01972, 0.95837]
  - [1.00421, -0.16001, 0.62321, 1.72346, 0.18211, 0.44216, -0.11789]
  - [0.00025, -0.0002, 5.0e-05, -0.00024, 0.00069, -0.00021, -0.00013]
words:
  content: {confidence: 0.4, strength: 0.1, activation: -0.2, dominance: 0.1, nervousness: -0.6, pleasure: 0.6, attention: 0.0}
  joyful: {confidence: 0.6, strength: 0.4, activation: 0.8, dominance: 0.2, nervousness: -0.4, pleasure: 1.0, attention: 0.4}
  excited: {confidence: 0.4, strength: 0.4, activation: 1.0, dominance: 0.1, nervousness: 0.2, pleasure: 0.8, attention: 0.8}
  proud: {confidence: 1.0, strength: 0.6, activation: 0.2, dominance: 0.8, nervousness: -0.5, pleasure: 0.5, attention: 0.0}
  commanding: {confidence: 0.9, strength: 1.0, activation: 0.4, dominance: 1.0, nervousness: -0.2, pleasure: -0.1, attention: 0.6}
  furious: {confidence: 0.5, strength: 1.0, activation: 0.9, dominance: 0.8, nervousness: 0.4, pleasure: -0.9, attention: 0.7}
  determined: {confidence: 0.8, strength: 0.8, activation: 0.4, dominance: 0.4, nervousness: 0.0, pleasure: 0.0, attention: 0.8}
  disdainful: {confidence: 0.7, strength: 0.3, activation: -0.3, dominance: 0.9, nervousness: -0.4, pleasure: -0.5, attention: -0.5}
  suspicious: {confidence: -0.7, strength: 0.2, activation: 0.0, dominance: 0.2, nervousness: 0.3, pleasure: -0.4, attention: 0.8}
  curious: {confidence: 0.1, strength: 0.0, activation: 0.4, dominance: 0.0, nervousness: 0.0, pleasure: 0.3, attention: 1.0}
  astonished: {confidence: -0.2, strength: 0.0, activation: 0.9, dominance: -0.3, nervousness: 0.3, pleasure: 0.1, attention: 1.0}
  terrified: {confidence: -0.9, strength: -0.7, activation: 0.9, dominance: -0.9, nervousness: 1.0, pleasure: -0.9, attention: 0.9}
  anxious: {confidence: -0.6, strength: -0.4, activation: 0.3, dominance: -0.5, nervousness: 0.9, pleasure: -0.4, attention: 0.4}
  timid: {confidence: -0.8, strength: -0.7, activation: -0.2, dominance: -0.9, nervousness: 0.5, pleasure: 0.0, attention: 0.0}
  sorrowful: {confidence: -0.5, strength: -0.7, activation: -0.6, dominance: -0.5, nervousness: 0.1, pleasure: -1.0, attention: -0.4}
  weary: {confidence: -0.1, strength: -0.9, activation: -1.0, dominance: -0.2, nervousness: -0.3, pleasure: -0.3, attention: -0.6}
  bored: {confidence: 0.1, strength: -0.2, activation: -0.7, dominance: 0.1, nervousness: -0.5, pleasure: -0.3, attention: -1.0}
  serene: {confidence: 0.4, strength: 0.0, activation: -0.7, dominance: 0.0, nervousness: -1.0, pleasure: 0.5, attention: -0.2}
  disgusted: {confidence: 0.3, strength: 0.4, activation: 0.3, dominance: 0.4, nervousness: 0.2, pleasure: -0.9, attention: -0.2}
  embarrassed: {confidence: -0.7, strength: -0.4, activation: 0.1, dominance: -0.6, nervousness: 0.7, pleasure: 0.3, attention: -0.3}
  hopeful: {confidence: -0.1, strength: -0.2, activation: 0.3, dominance: -0.4, nervousness: 0.2, pleasure: 0.6, attention: 0.7}
  calm: {confidence: 0.0, strength: 0.0, activation: 0.0, dominance: 0.0, nervousness: 0.0, pleasure: 0.0, attention: 0.0}
  confident: {confidence: 1.0, strength: 0.0, activation: 0.0, dominance: 0.0, nervousness: 0.0, pleasure: 0.0, attention: 0.0}
  doubtful: {confidence: -1.0, strength: 0.0, activation: 0.0, dominance: 0.0, nervousness: 0.0, pleasure: 0.0, attention: 0.0}
  strong: {confidence: 0.0, strength: 1.0, activation: 0.0, dominance: 0.0, nervousness: 0.0, pleasure: 0.0, attention: 0.0}
  weak: {confidence: 0.0, strength: -1.0, activation: 0.0, dominance: 0.0, nervousness: 0.0, pleasure: 0.0, attention: 0.0}
  alert: {confidence: 0.0, strength: 0.0, activation: 1.0, dominance: 0.0, nervousness: 0.0, pleasure: 0.0, attention: 0.0}
  drowsy: {confidence: 0.0, strength: 0.0, activation: -1.0, dominance: 0.0, nervousness: 0.0, pleasure: 0.0, attention: 0.0}
  dominant: {confidence: 0.0, strength: 0.0, activation: 0.0, dominance: 1.0, nervousness: 0.0, pleasure: 0.0, attention: 0.0}
  submissive: {confidence: 0.0, strength: 0.0, activation: 0.0, dominance: -1.0, nervousness: 0.0, pleasure: 0.0, attention: 0.0}
  nervous: {confidence: 0.0, strength: 0.0, activation: 0.0, dominance: 0.0, nervousness: 1.0, pleasure: 0.0, attention: 0.0}
  relaxed: {confidence: 0.0, strength: 0.0, activation: 0.0, dominance: 0.0, nervousness: -1.0, pleasure: 0.0, attention: 0.0}
  pleased: {confidence: 0.0, strength: 0.0, activation: 0.0, dominance: 0.0, nervousness: 0.0, pleasure: 1.0, attention: 0.0}
  displeased: {confidence: 0.0, strength: 0.0, activation: 0.0, dominance: 0.0, nervousness: 0.0, pleasure: -1.0, attention: 0.0}
  attentive: {confidence: 0.0, strength: 0.0, activation: 0.0, dominance: 0.0, nervousness: 0.0, pleasure: 0.0, attention: 1.0}
  absent: {confidence: 0.0, strength: 0.0, activation: 0.0, dominance: 0.0, nervousness: 0.0, pleasure: 0.0, attention: -1.0}
