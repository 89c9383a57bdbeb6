package rehearsal

// Report is how a job went. Only RealTime depends on the machine's speed or cores.
type Report struct {
	Episodes int `json:"episodes"`
	// Falls counts the Failures.
	Falls    int       `json:"falls"`
	Failures []Failure `json:"failures,omitempty"`
	// Tracking is nil unless an episode followed a velocity command and stayed up.
	Tracking *Tracking `json:"tracking,omitempty"`
	// Motion is nil unless one was to be played.
	Motion *Motion `json:"motion,omitempty"`
	// Seconds is the simulated time, and RealTime how many times faster than that the job ran.
	Seconds  float64  `json:"seconds"`
	RealTime float64  `json:"real_time"`
	Matches  []Match  `json:"matches"`
	Notes    []string `json:"notes,omitempty"`
	Margins  []Margin `json:"margins,omitempty"`
	// Traces has the first few episodes, for a plot.
	Traces [][]Sample `json:"traces,omitempty"`
}

// Failure is a fall, a fault of the supervisor's, or a refusal to stand or to arm.
type Failure struct {
	// Episode counts from 1, and Time is the seconds since it began.
	Episode int     `json:"episode"`
	Time    float64 `json:"time"`
	Phase   string  `json:"phase"`
	Reason  string  `json:"reason"`
}

// Tracking holds means over the episodes that stayed up.
type Tracking struct {
	// Speed is forward and Left sideways, in m/s. Turn is in rad/s.
	Speed float64 `json:"speed"`
	Left  float64 `json:"left"`
	Turn  float64 `json:"turn"`
	// Error is the root mean square of the level velocity's distance from the command.
	Error float64 `json:"error"`
	// Stopped is the length of the mean level velocity in the last second.
	Stopped float64 `json:"stopped"`
}

// Motion is what came of a policy's reference motion.
type Motion struct {
	Policy  string  `json:"policy"`
	Seconds float64 `json:"seconds"`
	// Played counts the episodes that reached its end.
	Played int `json:"played"`
	// Then is the policy that took over in them, or standing, or "".
	Then string `json:"then,omitempty"`
}

// Match says what in the model a channel, or the command, was taken for.
type Match struct {
	Name     string `json:"name"`
	Measures string `json:"measures"`
	Source   string `json:"source"`
}

// Sample is the base's velocity and the command, each as forward, left and turn.
type Sample struct {
	Time     float64    `json:"time"`
	Velocity [3]float64 `json:"velocity"`
	Command  [3]float64 `json:"command"`
}
