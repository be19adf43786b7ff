package logformat

// The wait for the target goes under nginx's name, by which its role and unit are known.
const classicELBLayout = `$time $balancer $client $target $request_processing $upstream_response_time $response_processing ` +
	`$status $target_status $bytes_received $bytes_sent "$request"`

// elbLog is that of AWS's Application Load Balancer, which starts with the scheme, and of its Classic one.
var elbLog = serverLog{name: "elb", layouts: []string{`$scheme ` + classicELBLayout, classicELBLayout}}
