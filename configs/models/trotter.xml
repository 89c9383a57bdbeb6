<!-- An invented quadruped of 3.8 kg, with a hip and a knee in each leg and torque motors.
     It has what a rehearsal looks for: a floor, a free joint, named joints, an IMU site and a keyframe. -->
<mujoco model="trotter">
  <compiler angle="radian"/>
  <option timestep="0.004"/>
  <default>
    <joint axis="0 1 0" armature="0.01" damping="0.05"/>
    <geom contype="0" conaffinity="1"/>
    <motor ctrllimited="true" ctrlrange="-12 12"/>
    <default class="limb">
      <geom type="capsule" fromto="0 0 0 0 0 -0.12" size="0.015" mass="0.1"/>
    </default>
  </default>
  <worldbody>
    <geom name="floor" type="plane" size="0 0 0.1" contype="1"/>
    <body name="trunk" pos="0 0 0.26">
      <freejoint/>
      <geom type="box" size="0.18 0.08 0.03" mass="3"/>
      <site name="imu"/>
      <body name="front_left_thigh" pos="0.16 0.11 0">
        <joint name="front_left_hip_joint"/>
        <geom class="limb"/>
        <body name="front_left_shin" pos="0 0 -0.12">
          <joint name="front_left_knee_joint"/>
          <geom class="limb"/>
        </body>
      </body>
      <body name="front_right_thigh" pos="0.16 -0.11 0">
        <joint name="front_right_hip_joint"/>
        <geom class="limb"/>
        <body name="front_right_shin" pos="0 0 -0.12">
          <joint name="front_right_knee_joint"/>
          <geom class="limb"/>
        </body>
      </body>
      <body name="rear_left_thigh" pos="-0.16 0.11 0">
        <joint name="rear_left_hip_joint"/>
        <geom class="limb"/>
        <body name="rear_left_shin" pos="0 0 -0.12">
          <joint name="rear_left_knee_joint"/>
          <geom class="limb"/>
        </body>
      </body>
      <body name="rear_right_thigh" pos="-0.16 -0.11 0">
        <joint name="rear_right_hip_joint"/>
        <geom class="limb"/>
        <body name="rear_right_shin" pos="0 0 -0.12">
          <joint name="rear_right_knee_joint"/>
          <geom class="limb"/>
        </body>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor name="front_left_hip" joint="front_left_hip_joint"/>
    <motor name="front_left_knee" joint="front_left_knee_joint"/>
    <motor name="front_right_hip" joint="front_right_hip_joint"/>
    <motor name="front_right_knee" joint="front_right_knee_joint"/>
    <motor name="rear_left_hip" joint="rear_left_hip_joint"/>
    <motor name="rear_left_knee" joint="rear_left_knee_joint"/>
    <motor name="rear_right_hip" joint="rear_right_hip_joint"/>
    <motor name="rear_right_knee" joint="rear_right_knee_joint"/>
  </actuator>
  <sensor>
    <framepos name="place" objtype="site" objname="imu"/>
  </sensor>
  <keyframe>
    <key name="home" qpos="0 0 0.215 1 0 0 0 0.6 -1.2 0.6 -1.2 0.6 -1.2 0.6 -1.2"/>
  </keyframe>
</mujoco>
