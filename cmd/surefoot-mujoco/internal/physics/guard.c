//go:build mujoco

#include "guard.h"

#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// MuJoCo's error handler must not return, so it jumps back to the GUARD of the
// call in progress. No Go frame lies between the two.
static __thread jmp_buf escape;
static __thread char* message;

#define GUARD(error, work) \
  message = error;         \
  if (setjmp(escape)) {    \
    message = NULL;        \
    return 1;              \
  }                        \
  work;                    \
  message = NULL;          \
  return 0

static void on_error(const char* text) {
  if (!message) {
    fprintf(stderr, "MuJoCo: %s\n", text);
    exit(1);
  }
  snprintf(message, SF_ERROR_SIZE, "%s", text);
  longjmp(escape, 1);
}

// Warnings are read from the counters in mjData instead.
static void on_warning(const char* text) {}

void sf_silence(void) {
  mju_user_error = on_error;
  mju_user_warning = on_warning;
}

static int warned(const mjData* d) {
  for (int i = 0; i < mjNWARNING; i++) {
    if (d->warning[i].number) return 1;
  }
  return 0;
}

static void advance(const mjModel* m, mjData* d, int frames, int forces) {
  memset(d->warning, 0, sizeof d->warning);
  if (!frames) mj_forward(m, d);
  for (int i = 0; i < frames && !warned(d); i++) mj_step(m, d);
  if (warned(d)) return;
  // mj_step checks the state that it starts from, not the one that it leaves.
  mj_checkPos(m, d);
  mj_checkVel(m, d);
  if (forces && !warned(d)) mj_rnePostConstraint(m, d);
}

int sf_make_data(const mjModel* m, mjData** d, char* error) { GUARD(error, *d = mj_makeData(m)); }

int sf_copy_model(const mjModel* m, mjModel** copy, char* error) { GUARD(error, *copy = mj_copyModel(NULL, m)); }

int sf_set_const(mjModel* m, mjData* d, char* error) { GUARD(error, mj_setConst(m, d)); }

int sf_advance(const mjModel* m, mjData* d, int frames, int forces, char* error) {
  GUARD(error, advance(m, d, frames, forces));
}

static int touches(const mjModel* m, mjData* d, int root) {
  mj_kinematics(m, d);
  mj_collision(m, d);
  for (int i = 0; i < d->ncon; i++) {
    const mjContact* c = d->contact + i;
    int own1 = c->geom1 >= 0 && m->body_rootid[m->geom_bodyid[c->geom1]] == root;
    int own2 = c->geom2 >= 0 && m->body_rootid[m->geom_bodyid[c->geom2]] == root;
    if (own1 != own2 && c->dist < 0) return 1;
  }
  return 0;
}

int sf_touching(const mjModel* m, mjData* d, int root, int* touching, char* error) {
  GUARD(error, *touching = touches(m, d, root));
}
