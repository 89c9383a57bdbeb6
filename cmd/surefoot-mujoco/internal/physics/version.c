//go:build mujoco

#include "version.h"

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

#else

int sf_actuator_of(const mjModel* m, int control) { return control; }

int sf_force_count(const mjModel* m) { return m->nu; }

#endif
