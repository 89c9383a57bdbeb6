// These hide the differences between versions of MuJoCo.

#include <mujoco/mujoco.h>

// The state is all that one step hands to the next, as sf_state_size numbers.
int sf_state_size(const mjModel* m, mjData* d);
void sf_get_state(const mjModel* m, mjData* d, mjtNum* state);
void sf_set_state(const mjModel* m, mjData* d, const mjtNum* state);

// sf_stay_awake keeps bodies from sleeping, since which of them sleep is no part of the state.
void sf_stay_awake(mjModel* m);

// sf_actuator_of returns the actuator that an element of ctrl belongs to.
int sf_actuator_of(const mjModel* m, int control);

// sf_force_count returns the length of actuator_force.
int sf_force_count(const mjModel* m);

// sf_joint_of returns the hinge or slide that an element of ctrl drives, or -1.
int sf_joint_of(const mjModel* m, int control);

// sf_is_motor says whether an element of ctrl is a force, and not a servo's target.
int sf_is_motor(const mjModel* m, int control);

// sf_force_range gives the least and the greatest force that an element of ctrl can put on its joint.
void sf_force_range(const mjModel* m, int control, mjtNum* range);
