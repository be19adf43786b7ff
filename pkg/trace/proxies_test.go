package trace_test

func haproxyLine(client, server, figures, rest string) string {
	return client + " [31/Jan/2024:12:00:00.000] web~ origin/" + server + " " + figures + " - - ---- 1/1/0/0/0 0/0 " + rest
}

func envoyLine(between, host string) string {
	return `[2024-01-31T12:00:00.000Z] "GET /a HTTP/1.1" 200 - ` + between + `3 50 7 6 "192.0.2.1, 192.0.2.2" "a (b; c)" "id" "` + host + `" "192.0.2.9:80"`
}

func envoyCase(name, between string) formatCase {
	return formatCase{
		name: name, format: "envoy", firstTime: noon, requests: "0:50+7000 1:50+7000 0:50+7000", drops: "server message=2",
		text: lines("[2024-01-31 12:00:00.000][1][info][main] starting", "2024-01-31T12:00:00.000000Z\tinfo\tready",
			envoyLine(between, "a.example"), envoyLine(between, "b.example"), envoyLine(between, "a.example")),
	}
}

const elbLine = `2024-01-31T12:00:00.000000Z lb 192.0.2.1:4000 192.0.2.9:80 0.001 0.25 0.001 200 200 30 500 "GET http://example.com:80/a HTTP/1.1" "curl/8" - -`

var proxyLogs = []formatCase{
	{
		name: "haproxy", format: "haproxy", firstTime: noon, notice: "header 2 holds host names",
		text: lines(
			"[NOTICE]   (1) : Loading success.",
			"<134>Jan 31 12:00:00 haproxy[7]: Proxy web started.",
			"<134>Jan 31 12:00:00 haproxy[7]: 192.0.2.1:4000 [31/Jan/2024:12:00:00.000] web/1: SSL handshake failure",
			"<134>Jan 31 12:00:00 haproxy[7]: "+haproxyLine("192.0.2.1:4000", "<NOSRV>", "-1/-1/-1/-1/0 -1 0", `{|} "<BADREQ>"`),
			"<134>Jan 31 12:00:00 haproxy[7]: "+haproxyLine("2001:db8::1:4001", "s1", "0/0/0/30/40 200 500", `{a b|a.example} {text} "GET /a HTTP/1.1"`),
			"<134>Jan 31 12:00:00 haproxy[7]: "+haproxyLine("192.0.2.1:4002", "s1", "0/0/0/30/50 200 700", `{c|b.example} "GET /a HTTP/1.1"`),
			"<134>1 2024-01-31T12:00:00Z lb haproxy 7 - - "+haproxyLine("192.0.2.1:4003", "<CACHE>", "0/0/0/0/1 200 510", `{c|a.example} "GET /a HTTP/1.1"`)),
		requests: "0:500+40000 1:700+50000 0:500+40000", drops: "no URL=1, server message=3",
	},
	{
		name: "haproxy's log-format", format: "log-format", firstTime: noon + 250e3,
		option: logFormat(`log-format "%{+Q}o %Ts.%ms %ci:%cp %[req.hdr(host)] \` + "\n" + `   %HM %HP%HQ %ST %B %Ta %[ssl_fc_sni]"`),
		text: lines(`Jan 31 12:00:00 lb haproxy[7]: 1706702400.250 ::1:4000 "a.example" "GET" /a?v=1 200 500 3 "-"`,
			`Jan 31 12:00:00 lb haproxy[7]: 1706702400.251 ::1:4000 "a.example" "GET" /a 200 500 4 "-"`),
		requests: "0:500+3000 1:500+4000",
	},
	envoyCase("envoy", ""),
	envoyCase("istio", `via_upstream - "-" `),
	envoyCase("istio 1.8", `"-" `),
	envoyCase("istio with mixer", `"-" "-" `),
	{
		name: "envoy's format string", format: "log-format", firstTime: noon,
		option:   logFormat(`%START_TIME(%s)% %REQ(:AUTHORITY)% %REQ(:METHOD)% %REQ(X-ENVOY-ORIGINAL-PATH?:PATH):256% %RESPONSE_CODE% %BYTES_SENT% %DURATION%ms\n`),
		text:     lines("1706702400 a.example GET /a 200 50 7ms", "1706702400 a.example GET /a 200 60 8ms"),
		requests: "0:50+7000 0:60+8000",
	},
	{
		name: "classic elb", format: "elb", firstTime: noon, requests: "0:500+250000", drops: "status 503=1",
		text: lines(`2024-01-31T12:00:00.000000Z lb 192.0.2.1:4000 - -1 -1 -1 503 0 0 0 "GET http://example.com:80/a HTTP/1.1" "curl/8" - -`, elbLine),
	},
	{name: "alb", format: "elb", firstTime: noon, text: lines("h2 " + elbLine), requests: "0:500+250000"},
	{
		name: "traefik", format: "traefik", firstTime: noon, requests: "0:5+30000 1:5+2000", drops: "server message=1",
		text: lines(`time="2024-01-31T12:00:00Z" level=info msg="Configuration loaded"`,
			commonLine("GET /a", `200 5 "-" "-" 1 "a@docker" "http://192.0.2.9" 30ms`), commonLine("GET /a", `200 5 "-" "-" 2 "b@docker" "-" 2ms`)),
	},
	{
		name: "ingress-nginx", format: "ingress-nginx", firstTime: noon, requests: "0:5+30000 1:5+2000", drops: "server message=2",
		text: lines("NGINX Ingress controller", "I0131 12:00:00.000000       7 main.go:205] Creating API client",
			commonLine("GET /a", `200 5 "-" "-" 90 0.030 [default-a-80] [] 192.0.2.9:80 5 0.029 200 f0`),
			commonLine("GET /a", `200 5 "-" "-" 90 0.002 [default-b-80] 192.0.2.9:80, 192.0.2.8:80 0, 5 0.001, 0.001 502, 200 f1`)),
	},
	{
		name: "cloudfront as JSON", format: "json", firstTime: noon, requests: "0:500+2000000 0:500+2000000",
		text: lines(
			`{"date":"2024-01-31","time":"12:00:00","sc-bytes":"500","cs-method":"GET","cs(Host)":"d","cs-uri-stem":"/a","sc-status":"200","x-edge-result-type":"Miss","time-taken":"2"}`,
			`{"date":"2024-01-31","time":"12:00:01","sc-bytes":"510","cs-method":"GET","cs(Host)":"d","cs-uri-stem":"/a","sc-status":"200","x-edge-result-type":"Hit","time-taken":"0"}`),
	},
	{
		name: "google cloud", format: "json", firstTime: noon, requests: "0:500+250000", drops: "status 0=1",
		text: lines(`{"httpRequest":{"requestMethod":"GET","requestUrl":"https://a/b"},"timestamp":"2024-01-31T12:00:00Z"}`,
			`{"httpRequest":{"requestMethod":"GET","requestUrl":"https://a/b","status":200,"responseSize":"500","cacheLookup":true,"latency":"0.25s"},"timestamp":"2024-01-31T12:00:00Z"}`),
	},
}
