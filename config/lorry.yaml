# An example of a parameter file, for `params_file:=` and for the command line's `--config`.
# What it leaves out keeps its default. `/**` matches the nodes in any namespace.
/**:
  ros__parameters:
    vehicle_width: 2.5
    min_speed_kmh: 60.0
    sensitivity: low
