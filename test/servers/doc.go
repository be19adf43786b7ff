// Package servers holds the advice to real servers: it takes the first advice on a
// server's log, and runs the server again. It needs Debian's nginx, varnish, squid,
// redis-server and memcached packages, and runs with make servers.
package servers
