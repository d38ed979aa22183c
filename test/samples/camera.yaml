format_version: 1
image_width: 1280
image_height: 720
camera_name: camera
camera_matrix:
  rows: 3
  cols: 3
  data: [1000.5, 0.0, 642.25, 0.0, 1001.5, 358.75, 0.0, 0.0, 1.0]
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 5
  data: [-0.25, 0.08, 0.001, -0.0005, 0.0]
rectification_matrix:
  rows: 3
  cols: 3
  data: [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
projection_matrix:
  rows: 3
  cols: 4
  data: [1000.5, 0.0, 642.25, 0.0, 0.0, 1001.5, 358.75, 0.0, 0.0, 0.0, 1.0, 0.0]
mount:
  height: 1.35
  pitch: 0.04
  yaw: -0.01
  roll: 0.005
  x: -0.8
  y: 0.1
