/* The baseline of the benchmark: two libss7 signalling points in one thread.
 *
 * A call is IAM, ACM, ANM, REL and RLC. HELD answered calls stay up; each cycle
 * releases a random one and sets it up again on the same circuit. The points are
 * joined by an AF_UNIX socket pair or, built with -DIN_MEMORY and
 * -Wl,--wrap=read,--wrap=write, by two rings in memory.
 *
 * usage: libss7 HELD CALLS
 * It prints the CPU-seconds of the cycles, and fails unless every count is right. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <sys/socket.h>
#include <sys/resource.h>
#include <libss7.h>

static struct ss7 *sp[2];
static int fd[2], up[2], queued[2];
static long iam, acm, anm, rel, rlc, errs;
static struct isup_call *call[4096];

#ifdef IN_MEMORY
static struct { unsigned char b[8][320]; int n[8]; unsigned r, w; } ring[2];
ssize_t __wrap_write(int f, const void *b, size_t n) {
	__typeof__(&ring[0]) q = &ring[f == fd[0]];
	memcpy(q->b[q->w % 8], b, n); q->n[q->w++ % 8] = n; return n;
}
ssize_t __wrap_read(int f, void *b, size_t max) {
	__typeof__(&ring[0]) q = &ring[f == fd[1]];
	if (q->r == q->w) return -1;
	int n = q->n[q->r % 8]; memcpy(b, q->b[q->r++ % 8], n); return n;
}
#endif

/* A whole call causes none of these, once the link is up. */
static void quiet(struct ss7 *s, char *m) { if (up[0] && up[1] && iam) { errs++; fputs(m, stderr); } }
static int hangup(struct ss7 *s, int cic, unsigned dpc, int cause, int what) { errs++; return SS7_CIC_IDLE; }
static void callnull(struct ss7 *s, struct isup_call *c, int lock) { errs++; }
static void notinservice(struct ss7 *s, int cic, unsigned dpc) { errs++; }

static void events(int i) {
	ss7_event *e;
	while ((e = ss7_check_event(sp[i])))
		switch (e->e) {
		case SS7_EVENT_UP: up[i] = 1; break;
		case MTP2_LINK_UP: break;
		case ISUP_EVENT_IAM: iam++; isup_acm(sp[i], e->iam.call); isup_anm(sp[i], e->iam.call); queued[i] += 2; break;
		case ISUP_EVENT_ACM: acm++; break;
		case ISUP_EVENT_ANM: anm++; break;
		case ISUP_EVENT_REL: rel++; isup_rlc(sp[i], e->rel.call); queued[i]++; isup_free_call(sp[i], e->rel.call); break;
		case ISUP_EVENT_RLC: rlc++; isup_free_call(sp[i], e->rlc.call); break;
		default: errs++; fprintf(stderr, "unexpected %s\n", ss7_event2str(e->e));
		}
}
static void frame(int i) { ss7_write(sp[i], fd[i]); ss7_read(sp[!i], fd[!i]); events(!i); }
static void pump(void) {
	while (queued[0] || queued[1])
		for (int i = 0; i < 2; i++)
			while (queued[i]) { queued[i]--; frame(i); }
}
static void setup(int cic) {
	struct isup_call *c = call[cic] = isup_new_call(sp[0], cic, 2, 1);
	isup_set_called(c, "0312345678", SS7_NAI_NATIONAL, sp[0]);
	isup_set_calling(c, "0698765432", SS7_NAI_NATIONAL, SS7_PRESENTATION_ALLOWED, SS7_SCREENING_NETWORK_PROVIDED);
	isup_iam(sp[0], c); queued[0]++; pump();
}
static double sec(struct timeval t) { return t.tv_sec + t.tv_usec / 1e6; }

int main(int argc, char **argv) {
	if (argc != 3) return 2;
	int held = atoi(argv[1]); long n = atol(argv[2]);
	if (held < 1 || held > 4095 || socketpair(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK, 0, fd)) return 2;
	ss7_set_message(quiet); ss7_set_error(quiet);
	ss7_set_hangup(hangup); ss7_set_call_null(callnull); ss7_set_notinservice(notinservice);
	for (int i = 0; i < 2; i++) {
		sp[i] = ss7_new(SS7_ITU);
		ss7_set_pc(sp[i], i + 1); ss7_set_network_ind(sp[i], SS7_NI_NAT);
		ss7_set_isup_timer(sp[i], "t1", 15000); ss7_set_isup_timer(sp[i], "t5", 300000); ss7_set_isup_timer(sp[i], "t7", 20000);
		ss7_add_link(sp[i], SS7_TRANSPORT_DAHDIDCHAN, fd[i], 0, 2 - i);
		ss7_start(sp[i]);
	}
	for (int t = 0, settle = 50; settle; t++) {
		if (t > 20000) { fputs("link did not come up\n", stderr); return 1; }
		for (int i = 0; i < 2; i++) { ss7_schedule_run(sp[i]); events(i); frame(i); }
		if (up[0] && up[1]) settle--;
		usleep(1000);
	}
	for (int c = 1; c <= held; c++) setup(c);
	long a0 = anm; unsigned x = 1;
	struct rusage r0, r1; getrusage(RUSAGE_SELF, &r0);
	for (long k = 0; k < n; k++) {
		x = x * 1664525 + 1013904223;
		int cic = 1 + (x >> 8) % held;
		isup_rel(sp[0], call[cic], 16); queued[0]++; pump();
		setup(cic);
		if (k % 256 == 0) { ss7_schedule_run(sp[0]); ss7_schedule_run(sp[1]); }
	}
	getrusage(RUSAGE_SELF, &r1);
	double u = sec(r1.ru_utime) - sec(r0.ru_utime), s = sec(r1.ru_stime) - sec(r0.ru_stime);
	if (anm - a0 != n || iam != anm || acm != anm || rel != n || rlc != n || errs) {
		fprintf(stderr, "wrong counts: IAM %ld, ACM %ld, ANM %ld, REL %ld, RLC %ld, errors %ld\n", iam, acm, anm, rel, rlc, errs);
		return 1;
	}
	printf("%f\n", u + s);
	return 0;
}
