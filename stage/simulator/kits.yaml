# The kits that `simulator.kit` and `hypermask plan --kit` name. The figures are usual for each class of gear.
# None was measured on a device.
#
# camera
#   view_degrees    across the picture; shops often give the diagonal, which is larger
#   readout_ms      from the top row's exposure to the bottom's; 0 for a global shutter
#   delay_ms        from the middle row's exposure until the computer has the picture
#   jitter_ms       the deviation of its timestamps
#   barrel          the lens's distortion, as OpenCV's k1
#   blur_px         the deviation of a far LED's spot
#   halo            the lens's scatter round a spot, as a share of the spot's peak
#   noise           the deviation of the dark, in grey levels
#   jpeg_quality    absent if the pictures are not compressed
# projector
#   throw_ratio     its distance over its picture's width
#   lag_ms          from the computer's frame to the light of its middle row
#   scanout_ms      from the top row's light to the bottom's; negative from the bottom up; 0 for a DLP
format: 1
kits:
  global-shutter:
    about: a global-shutter camera, such as an OV9281, and a gaming DLP projector
    camera: {size: [1280, 800], view_degrees: 60, fps: 60, readout_ms: 0, delay_ms: 10, jitter_ms: 0.3,
             barrel: -0.05, blur_px: 1.0, halo: 0.02, noise: 1.0, jpeg_quality: 90}
    projector: {size: [1920, 1080], throw_ratio: 1.5, lag_ms: 17, scanout_ms: 0}

  webcam:
    about: a 60 fps webcam, such as a C922, and a usual DLP projector
    camera: {size: [1280, 720], view_degrees: 70, fps: 60, readout_ms: 15, delay_ms: 20, jitter_ms: 1,
             barrel: -0.03, blur_px: 1.1, halo: 0.03, noise: 1.5, jpeg_quality: 75}
    projector: {size: [1280, 720], throw_ratio: 1.5, lag_ms: 33, scanout_ms: 0}

  cheapest:
    about: a 30 fps webcam and an office LCD projector
    camera: {size: [640, 480], view_degrees: 50, fps: 30, readout_ms: 28, delay_ms: 35, jitter_ms: 2,
             barrel: -0.1, blur_px: 1.2, halo: 0.05, noise: 2.5, jpeg_quality: 60}
    projector: {size: [1024, 768], throw_ratio: 1.8, lag_ms: 45, scanout_ms: 16}

  ideal:
    about: a small camera and a projector with no faults, which no shop sells
    camera: {size: [640, 480], view_degrees: 43.6, fps: 60, readout_ms: 0, delay_ms: 6, jitter_ms: 0,
             barrel: -0.1, blur_px: 1.3, halo: 0, noise: 1.5}
    projector: {size: [1280, 720], throw_ratio: 1.484375, lag_ms: 17, scanout_ms: 0}
