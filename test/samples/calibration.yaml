format_version: 1
camera:
  topic: /camera/image_raw
  frame_id: camera
  rotate: 0
  aspect: 0.5625
  focal_length: 0.71407
  centre_x: 0.5
  centre_y: 0.28125
mount:
  height: 1.3
  x: 0.0
  y: 0.25
  pitch: 0.035
  yaw: -0.01
  roll: 0.0
drive:
  lane: 2.77
  place: 0.07
  seconds: 300.0
...
