<!-- A robot that stands on one axle, in the plane x-z. A motor turns the wheel against the body. -->
<mujoco model="balancer">
  <compiler angle="radian"/>
  <option timestep="0.005"/>
  <size njmax="32" nconmax="8"/>
  <default>
    <geom contype="0" conaffinity="0" friction="0.9"/>
  </default>
  <worldbody>
    <geom name="floor" type="plane" size="0 0 1" conaffinity="1"/>
    <body name="chassis" pos="0 0 0.1">
      <joint name="x" type="slide" axis="1 0 0"/>
      <joint name="z" type="slide" axis="0 0 1"/>
      <joint name="pitch" type="hinge" axis="0 1 0"/>
      <geom name="mast" type="box" pos="0 0 0.25" size="0.04 0.08 0.2" mass="2"/>
      <site name="head" pos="0 0 0.45"/>
      <body name="wheel">
        <joint name="axle" type="hinge" axis="0 1 0" damping="0.002"/>
        <geom name="tyre" type="sphere" size="0.1" mass="1" contype="1"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor name="drive" joint="axle" ctrllimited="true" ctrlrange="-1.5 1.5"/>
  </actuator>
  <sensor>
    <gyro name="gyro" site="head"/>
    <jointvel name="encoder" joint="axle"/>
  </sensor>
</mujoco>
