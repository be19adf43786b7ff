package policy

// costModel is what a miss is taken to cost, and so which metric a policy serves.
type costModel uint8

const (
	unitCost  costModel = iota // HR
	byteCost                   // BHR
	delayCost                  // DSR
)

var (
	costParam  = choiceParam("cost", "What a miss costs: 1 serves HR, bytes serves BHR, and delay serves DSR.", "1", "bytes", "delay")
	costModels = map[string]costModel{"1": unitCost, "bytes": byteCost, "delay": delayCost}
)

func costIn(args arguments) costModel { return costModels[costParam.in(args)] }

func (c costModel) of(r *request) float64 {
	switch c {
	case byteCost:
		return float64(r.size)
	case delayCost:
		return float64(r.delay)
	default:
		return 1
	}
}
