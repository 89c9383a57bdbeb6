#include <mujoco/mujoco.h>

#define SF_ERROR_SIZE 1024

// sf_silence keeps MuJoCo from printing, writing its log file and exiting.
void sf_silence(void);

// Each of these returns 0, or 1 after MuJoCo met an error, whose text is then in error.
int sf_make_data(const mjModel* m, mjData** d, char* error);
int sf_copy_model(const mjModel* m, mjModel** copy, char* error);
int sf_set_const(mjModel* m, mjData* d, char* error);
// With no frames, sf_advance only derives what follows from the state.
int sf_advance(const mjModel* m, mjData* d, int frames, int forces, char* error);
// sf_touching says whether the tree of bodies under root, as qpos places it, reaches into anything else.
int sf_touching(const mjModel* m, mjData* d, int root, int* touching, char* error);
