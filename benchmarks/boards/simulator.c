/* simulator FIRMWARE.elf ADDRESS BYTES: runs an ATmega328P under simavr, on frames of BYTES bytes from stdin.
 *
 * The firmware ends a frame by writing its result to GPIOR0, and may report more bytes through GPIOR1 before that. The
 * next frame is then put in its RAM at ADDRESS. A line is printed for each frame: the bytes reported, the result, the
 * cycles taken, and the most stack so far. The first line is of the start-up, before any frame. */
#include <stdio.h>
#include <stdlib.h>

#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

enum { GPIOR0 = 0x3E, GPIOR1 = 0x4A, PATIENCE = 10000000 /* cycles for one frame */ };

static unsigned long address, bytes;
static avr_cycle_count_t begun;
static int stack, finished;

static void report(avr_t *avr, avr_io_addr_t port, uint8_t value, void *unused) { printf("%d ", value); }

static void end_frame(avr_t *avr, avr_io_addr_t port, uint8_t value, void *unused)
{
    printf("%d %llu %d\n", value, (unsigned long long)(avr->cycle - begun), stack);
    begun = avr->cycle;
    finished = !fread(avr->data + address, bytes, 1, stdin);
}

static void quiet(avr_t *avr, const int level, const char *format, va_list values) {}

int main(int count, char **arguments)
{
    static elf_firmware_t firmware;
    avr_t *avr;
    avr_global_logger_set(quiet);
    avr = avr_make_mcu_by_name("atmega328p");
    if (count != 4 || elf_read_firmware(arguments[1], &firmware)) return 2;
    address = strtoul(arguments[2], NULL, 10);
    bytes = strtoul(arguments[3], NULL, 10);
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    avr_register_io_write(avr, GPIOR0, end_frame, NULL);
    avr_register_io_write(avr, GPIOR1, report, NULL);
    while (!finished) {
        int used;
        if (avr_run(avr) != cpu_Running || avr->cycle - begun > PATIENCE) return 3;
        used = avr->ramend - (avr->data[R_SPL] | avr->data[R_SPH] << 8);
        /* The stack pointer is set a byte at a time, so for a moment it may be 256 out. */
        if (used > stack && used < stack + 200) stack = used;
    }
    return 0;
}
