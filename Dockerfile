# The nodes on the official ROS 2 image. Untried: no Docker engine has built this yet.
#
#   docker build -t lane_perception .
#   docker build -t lane_perception --target gpu .      # TensorRT on x86-64; run it with --gpus all
#
# docs/install.md says how to run it.
ARG ROS_DISTRO=jazzy

FROM ros:${ROS_DISTRO}-ros-base AS base
# Leave it empty where ROS is built against NumPy 2, from Ubuntu 26.04 on.
ARG NUMPY="numpy<2"
WORKDIR /opt/lane_ws
COPY package.xml src/lane_perception/
RUN apt-get update \
 && apt-get install -y --no-install-recommends python3-venv \
 && rosdep update --rosdistro "$ROS_DISTRO" \
 && rosdep install --from-paths src --ignore-src -y --skip-keys rviz2 \
 && rm -rf /var/lib/apt/lists/*
COPY . src/lane_perception/
# The nodes run with the interpreter that built them, so colcon runs in the environment too.
RUN python3 -m venv --system-site-packages /opt/lane_venv \
 && /opt/lane_venv/bin/pip install --no-cache-dir ./src/lane_perception $NUMPY \
 && . "/opt/ros/$ROS_DISTRO/setup.sh" \
 && /opt/lane_venv/bin/python -m colcon build \
 && rm -rf build log src/lane_perception/build
# A volume here keeps the calibration and the engines from one start to the next.
ENV PATH=/opt/lane_venv/bin:$PATH ROS_HOME=/data LANE_PERCEPTION_CACHE=/data/engines
VOLUME /data
ENTRYPOINT ["/bin/bash", "-c", "source /opt/lane_ws/install/setup.bash && exec \"$@\"", "--"]
CMD ["ros2", "launch", "lane_perception", "detect.launch.py"]

FROM base AS gpu
ARG NUMPY="numpy<2"
# The major version of CUDA that nvidia-smi shows on the host. TensorRT's wheels bring their libraries.
ARG CUDA=12
RUN pip install --no-cache-dir onnx "tensorrt-cu${CUDA}>=10.3" "cuda-bindings==${CUDA}.*" $NUMPY
ENV NVIDIA_VISIBLE_DEVICES=all NVIDIA_DRIVER_CAPABILITIES=compute,utility

# The last stage is the default.
FROM base AS cpu
