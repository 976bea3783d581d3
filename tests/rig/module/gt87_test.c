/*
 * The wire from a simulated receiver to a real kernel, for the test guest.
 *
 * Each write of "assert SECONDS.NANOSECONDS\n" or "clear ..." to /dev/gt87-pulse is an edge at
 * that CLOCK_REALTIME. It reaches a PPS source (/dev/ppsN, named gt87-test), the timestamp pin of
 * a software PHC (/dev/ptpN) and, on request, the PPS line discipline of a tty. The writer chooses
 * the stamp, so offsets are exact however slow the emulation is.
 */
#include <linux/file.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/pps_kernel.h>
#include <linux/ptp_clock_kernel.h>
#include <linux/tty.h>
#include <linux/uaccess.h>
#include <linux/workqueue.h>

static bool plugged = true;
static bool assert_only;
module_param(assert_only, bool, 0644);
MODULE_PARM_DESC(assert_only, "when next plugged, the PPS source has no clear edge, like pps-gpio");
static char *dcd = "";
module_param(dcd, charp, 0644);
MODULE_PARM_DESC(dcd, "path of a tty whose DCD line carries the pulse too");
static bool phc_both_edges;
module_param(phc_both_edges, bool, 0644);
MODULE_PARM_DESC(phc_both_edges, "the PHC stamps both edges whichever was asked for, like an I210");
static bool phc_precise;
module_param(phc_precise, bool, 0444);
MODULE_PARM_DESC(phc_precise, "the PHC offers PTP_SYS_OFFSET_PRECISE");
static bool phc_polled;
module_param(phc_polled, bool, 0444);
MODULE_PARM_DESC(phc_polled, "the PHC is a CM4's: a stamp waits for a poll, and a reading erases it");
static unsigned int phc_erased;
module_param(phc_erased, uint, 0644);
MODULE_PARM_DESC(phc_erased, "how many stamps have been erased so");

/* The PPS source. It is guarded by the module's parameter lock. */

static struct pps_device *source;
static bool loaded;

static int follow_plug(void)
{
	struct pps_source_info info = {
		.name = "gt87-test",
		.mode = PPS_CAPTUREASSERT | PPS_OFFSETASSERT | PPS_CANWAIT | PPS_TSFMT_TSPEC,
		.owner = THIS_MODULE,
	};
	bool wanted = loaded && plugged;

	if (source && !wanted) {
		pps_unregister_source(source);
		source = NULL;
	} else if (!source && wanted) {
		struct pps_device *registered;

		if (!assert_only)
			info.mode |= PPS_CAPTURECLEAR | PPS_OFFSETCLEAR;
		registered = pps_register_source(&info, info.mode);
		if (IS_ERR(registered))
			return PTR_ERR(registered);
		source = registered;
	}
	return 0;
}

static int set_plugged(const char *value, const struct kernel_param *param)
{
	return param_set_bool(value, param) ?: follow_plug();
}

static const struct kernel_param_ops plugged_ops = { .set = set_plugged, .get = param_get_bool };
module_param_cb(plugged, &plugged_ops, &plugged, 0644);
MODULE_PARM_DESC(plugged, "the PPS source exists");

static int set_loaded(bool value)
{
	int error;

	kernel_param_lock(THIS_MODULE);
	loaded = value;
	error = follow_plug();
	kernel_param_unlock(THIS_MODULE);
	return error;
}

/* A pty has no modem lines, so the edge goes straight to the source that N_PPS made for it. */
static void dcd_event(struct pps_event_time *stamp, int edge)
{
	struct file *file = filp_open(dcd, O_RDONLY | O_NOCTTY | O_NONBLOCK, 0);
	struct pps_device *attached;

	if (IS_ERR(file))
		return;
	if (imajor(file_inode(file)) == UNIX98_PTY_SLAVE_MAJOR) {
		attached = pps_lookup_dev(((struct tty_file_private *)file->private_data)->tty);
		if (attached)
			pps_event(attached, stamp, edge, NULL);
	}
	fput(file);
}

/* The PHC: a straight line over CLOCK_MONOTONIC_RAW, so steering the system clock leaves it be. */

static DEFINE_MUTEX(phc_lock);
static struct ptp_clock *phc;
static s64 origin_raw, origin_phc, rate_ppb;
static unsigned int wanted_edges;
static struct ptp_pin_desc pin = { .name = "SDP0" };

/* With phc_polled, pulses and readings share one register, as in Linux's bcm-phy-ptp.c. */
#define POLL_MS 252
static s64 held_stamp;
static bool is_held;

static void phc_report(s64 stamp)
{
	struct ptp_clock_event event = { .type = PTP_CLOCK_EXTTS, .timestamp = stamp };

	ptp_clock_event(phc, &event);
}

static void phc_poll(struct work_struct *work)
{
	mutex_lock(&phc_lock);
	if (is_held)
		phc_report(held_stamp);
	is_held = false;
	mutex_unlock(&phc_lock);
	/* A timer fires one tick after the time that it was given. */
	schedule_delayed_work(to_delayed_work(work), msecs_to_jiffies(POLL_MS) - 1);
}

static DECLARE_DELAYED_WORK(poll_work, phc_poll);

static s64 phc_at(s64 raw)
{
	/* A 32-bit kernel has no operator for dividing 64 bits. */
	s32 nanos;
	s64 elapsed = raw - origin_raw, seconds = div_s64_rem(elapsed, NSEC_PER_SEC, &nanos);

	return origin_phc + elapsed + seconds * rate_ppb + div_s64(nanos * rate_ppb, NSEC_PER_SEC);
}

static int phc_adjfine(struct ptp_clock_info *info, long scaled_ppm)
{
	s64 raw;

	mutex_lock(&phc_lock);
	raw = ktime_get_raw_ns();
	origin_phc = phc_at(raw);
	origin_raw = raw;
	rate_ppb = scaled_ppm_to_ppb(scaled_ppm);
	mutex_unlock(&phc_lock);
	return 0;
}

static int phc_adjtime(struct ptp_clock_info *info, s64 delta)
{
	mutex_lock(&phc_lock);
	origin_phc += delta;
	mutex_unlock(&phc_lock);
	return 0;
}

static int phc_settime(struct ptp_clock_info *info, const struct timespec64 *time)
{
	mutex_lock(&phc_lock);
	origin_raw = ktime_get_raw_ns();
	origin_phc = timespec64_to_ns(time);
	mutex_unlock(&phc_lock);
	return 0;
}

static int phc_gettimex(struct ptp_clock_info *info, struct timespec64 *time,
			struct ptp_system_timestamp *system)
{
	s64 raw;

	mutex_lock(&phc_lock);
	ptp_read_system_prets(system);
	raw = ktime_get_raw_ns();
	ptp_read_system_postts(system);
	*time = ns_to_timespec64(phc_at(raw));
	phc_erased += is_held;
	is_held = false;
	mutex_unlock(&phc_lock);
	return 0;
}

static int phc_crosststamp(struct ptp_clock_info *info, struct system_device_crosststamp *cross)
{
	struct system_time_snapshot now;

	mutex_lock(&phc_lock);
	ktime_get_snapshot(&now);
	cross->device = phc_at(now.raw);
	cross->sys_realtime = now.real;
	cross->sys_monoraw = now.raw;
	mutex_unlock(&phc_lock);
	return 0;
}

static int phc_enable(struct ptp_clock_info *info, struct ptp_clock_request *request, int on)
{
	if (request->type != PTP_CLK_REQ_EXTTS)
		return -EOPNOTSUPP;
	/* As on a NIC, the channel is of no use until the pin is routed to it. */
	if (on && pin.func != PTP_PF_EXTTS)
		return -EBUSY;
	wanted_edges = on ? (request->extts.flags & PTP_EXTTS_EDGES ?: PTP_RISING_EDGE) : 0;
	return 0;
}

static int phc_verify(struct ptp_clock_info *info, unsigned int index,
		      enum ptp_pin_function function, unsigned int channel)
{
	return function == PTP_PF_NONE || function == PTP_PF_EXTTS ? 0 : -EOPNOTSUPP;
}

static struct ptp_clock_info phc_info = {
	.owner = THIS_MODULE,
	.name = "gt87-test",
	.max_adj = 100000000,
	.n_ext_ts = 1,
	.n_pins = 1,
	.pin_config = &pin,
	.adjfine = phc_adjfine,
	.adjtime = phc_adjtime,
	.settime64 = phc_settime,
	.gettimex64 = phc_gettimex,
	.enable = phc_enable,
	.verify = phc_verify,
};

static void phc_event(s64 realtime, unsigned int edge)
{
	struct system_time_snapshot now;

	if (!(wanted_edges & (phc_both_edges ? PTP_EXTTS_EDGES : edge)))
		return;
	mutex_lock(&phc_lock);
	ktime_get_snapshot(&now);
	held_stamp = phc_at(now.raw - (now.real - realtime));
	is_held = phc_polled;
	if (!phc_polled)
		phc_report(held_stamp);
	mutex_unlock(&phc_lock);
}

/* The wire. */

static ssize_t pulse_write(struct file *file, const char __user *data, size_t size, loff_t *at)
{
	struct pps_event_time stamp = {};
	char line[48] = "", name[8];
	bool is_assert;
	int edge;

	if (size >= sizeof(line))
		return -EINVAL;
	if (copy_from_user(line, data, size))
		return -EFAULT;
	if (sscanf(line, "%7s %lld.%9ld", name, &stamp.ts_real.tv_sec, &stamp.ts_real.tv_nsec) != 3)
		return -EINVAL;
	is_assert = !strcmp(name, "assert");
	if (!is_assert && strcmp(name, "clear"))
		return -EINVAL;
	edge = is_assert ? PPS_CAPTUREASSERT : PPS_CAPTURECLEAR;

	/* First, as a card latches its stamp before any program hears of the pulse. */
	phc_event(timespec64_to_ns(&stamp.ts_real), is_assert ? PTP_RISING_EDGE : PTP_FALLING_EDGE);
	kernel_param_lock(THIS_MODULE);
	if (source)
		pps_event(source, &stamp, edge, NULL);
	if (*dcd)
		dcd_event(&stamp, edge);
	kernel_param_unlock(THIS_MODULE);
	return size;
}

static const struct file_operations pulse_ops = { .owner = THIS_MODULE, .write = pulse_write };
static struct miscdevice pulse = { MISC_DYNAMIC_MINOR, "gt87-pulse", &pulse_ops };

static int __init gt87_test_init(void)
{
	int error;

	if (phc_precise)
		phc_info.getcrosststamp = phc_crosststamp;
	if (phc_polled)
		strscpy(phc_info.name, "bcm_phy_ptp", sizeof(phc_info.name));
	origin_raw = ktime_get_raw_ns();
	origin_phc = ktime_get_real_ns();
	phc = ptp_clock_register(&phc_info, NULL);
	if (IS_ERR(phc))
		return PTR_ERR(phc);

	error = set_loaded(true) ?: misc_register(&pulse);
	if (error) {
		set_loaded(false);
		ptp_clock_unregister(phc);
	} else if (phc_polled) {
		schedule_delayed_work(&poll_work, 0);
	}
	return error;
}

static void __exit gt87_test_exit(void)
{
	misc_deregister(&pulse);
	cancel_delayed_work_sync(&poll_work);
	set_loaded(false);
	ptp_clock_unregister(phc);
}

module_init(gt87_test_init);
module_exit(gt87_test_exit);
MODULE_DESCRIPTION("Pulses from a simulated GT-87");
/* The kernel's word for "MIT or compatible"; it is needed to use the timekeeping symbols. */
MODULE_LICENSE("Dual MIT/GPL");
