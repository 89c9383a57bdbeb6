//go:build mujoco

#include "version.h"

#include <math.h>
#include <string.h>

// mjVERSION_HEADER is 340 for 3.4.0, and has seven digits from 3.5.0 on.

#if mjVERSION_HEADER >= 300

// MuJoCo's own list covers plugins, the history of delayed actuators and sensors, and whatever it gains.
int sf_state_size(const mjModel* m, mjData* d) { return mj_stateSize(m, mjSTATE_INTEGRATION); }

void sf_get_state(const mjModel* m, mjData* d, mjtNum* state) { mj_getState(m, d, state, mjSTATE_INTEGRATION); }

void sf_set_state(const mjModel* m, mjData* d, const mjtNum* state) { mj_setState(m, d, state, mjSTATE_INTEGRATION); }

#else

// copy_state copies the state to saved and from restored, unless they are null, and returns its size.
static int copy_state(const mjModel* m, mjData* d, mjtNum* saved, const mjtNum* restored) {
  const struct {
    mjtNum* values;
    int count;
  } parts[] = {
      {&d->time, 1},
      {d->qpos, m->nq},
      {d->qvel, m->nv},
      {d->act, m->na},
      {d->ctrl, m->nu},
      {d->qacc_warmstart, m->nv},
#if mjVERSION_HEADER >= 230
      {d->plugin_state, m->npluginstate},
#endif
  };
  int size = 0;
  for (size_t i = 0; i < sizeof parts / sizeof parts[0]; i++) {
    size_t bytes = parts[i].count * sizeof(mjtNum);
    if (saved) memcpy(saved + size, parts[i].values, bytes);
    if (restored) memcpy(parts[i].values, restored + size, bytes);
    size += parts[i].count;
  }
  return size;
}

int sf_state_size(const mjModel* m, mjData* d) { return copy_state(m, d, NULL, NULL); }

void sf_get_state(const mjModel* m, mjData* d, mjtNum* state) { copy_state(m, d, state, NULL); }

void sf_set_state(const mjModel* m, mjData* d, const mjtNum* state) { copy_state(m, d, NULL, state); }

#endif

void sf_stay_awake(mjModel* m) {
#if mjVERSION_HEADER >= 340
  m->opt.enableflags &= ~mjENBL_SLEEP;
#endif
}

#if mjVERSION_HEADER >= 3011000

// An actuator may have several controls and several forces.
int sf_actuator_of(const mjModel* m, int control) {
  int actuator = 0;
  while (control >= m->actuator_ctrladr[actuator] + m->actuator_ctrlnum[actuator]) actuator++;
  return actuator;
}

int sf_force_count(const mjModel* m) { return m->nout; }

static int force_of(const mjModel* m, int actuator) { return m->actuator_outadr[actuator]; }

#else

int sf_actuator_of(const mjModel* m, int control) { return control; }

int sf_force_count(const mjModel* m) { return m->nu; }

static int force_of(const mjModel* m, int actuator) { return actuator; }

#endif

int sf_joint_of(const mjModel* m, int control) {
  int actuator = sf_actuator_of(m, control);
  if (m->actuator_trntype[actuator] != mjTRN_JOINT) return -1;
  int joint = m->actuator_trnid[2 * actuator];
  return m->jnt_type[joint] == mjJNT_HINGE || m->jnt_type[joint] == mjJNT_SLIDE ? joint : -1;
}

int sf_is_motor(const mjModel* m, int control) {
  int actuator = sf_actuator_of(m, control);
  return m->actuator_gaintype[actuator] == mjGAIN_FIXED && m->actuator_biastype[actuator] == mjBIAS_NONE;
}

// narrow cuts range down to limits times a factor of either sign.
static void narrow(mjtNum* range, const mjtNum* limits, mjtNum factor) {
  range[0] = fmax(range[0], fmin(factor * limits[0], factor * limits[1]));
  range[1] = fmin(range[1], fmax(factor * limits[0], factor * limits[1]));
}

void sf_force_range(const mjModel* m, int control, mjtNum* range) {
  int actuator = sf_actuator_of(m, control);
  mjtNum gear = m->actuator_gear[6 * force_of(m, actuator)];
  range[0] = -INFINITY;
  range[1] = INFINITY;
  if (sf_is_motor(m, control) && m->actuator_ctrllimited[control]) {
    narrow(range, m->actuator_ctrlrange + 2 * control, gear * m->actuator_gainprm[mjNGAIN * actuator]);
  }
  if (m->actuator_forcelimited[actuator]) narrow(range, m->actuator_forcerange + 2 * actuator, gear);
#if mjVERSION_HEADER >= 300
  int joint = sf_joint_of(m, control);
  if (joint >= 0 && m->jnt_actfrclimited[joint]) narrow(range, m->jnt_actfrcrange + 2 * joint, 1);
#endif
}
