package logformat

var ingressLog = serverLog{
	name: "ingress-nginx", site: "proxy_upstream_name",
	layouts: []string{combinedLayout + ` $request_length $request_time [$proxy_upstream_name]`},
}
