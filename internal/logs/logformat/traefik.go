package logformat

const combinedLayout = `$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent "$http_referer" "$http_user_agent"`

var traefikLog = serverLog{
	name: "traefik", site: "router",
	layouts: []string{combinedLayout + ` $request_counter "$router" "$service_address" $duration`},
}
