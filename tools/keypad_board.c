// An Arduino Uno in simavr, with a matrix keypad wired to it as docs/keys.md says. Used by check_keypad.py.
//
// Standard input has a line for each change of a contact, in order of time: MICROSECONDS ROW COLUMN CLOSED.
// Standard output has a line for each byte that the sketch sends: MICROSECONDS BYTE; and last, `baud RATE`.

#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>
#include <stdio.h>

enum { ROWS = 4, COLUMNS = 3, CYCLES_PER_US = 16 };
// Addresses in the ATmega328P's data sheet. A port's registers are PIN, DDR and PORT, in that order.
enum { PINB = 0x23, PIND = 0x29, DDR = 1, PORT = 2, UCSR0A = 0xC0, U2X0 = 2, UBRR0L = 0xC4, UBRR0H = 0xC5 };

typedef struct {
  int address;
  int bit;
} Pin;

static const Pin ROW_PINS[ROWS] = {{PINB, 1 << 1}, {PINB, 1 << 0}, {PIND, 1 << 7}, {PIND, 1 << 6}};  // D9 to D6
static const Pin COLUMN_PINS[COLUMNS] = {{PIND, 1 << 5}, {PIND, 1 << 4}, {PIND, 1 << 3}};            // D5 to D3
static avr_t *avr;
static int closed[ROWS][COLUMNS];

static int is_set(Pin pin, int offset) { return (avr->data[pin.address + offset] & pin.bit) != 0; }

static void print_byte(avr_irq_t *irq, uint32_t value, void *unused) {
  printf("%llu %u\n", (unsigned long long)avr->cycle / CYCLES_PER_US, value);
}

// A row with no pull-up floats, and here reads low. Returns 0 if the keys join a high output to a low one.
static int set_rows(void) {
  for (int row = 0; row < ROWS; row++) {
    int driven[2] = {0, 0};
    for (int column = 0; column < COLUMNS; column++) {
      if (closed[row][column] && is_set(COLUMN_PINS[column], DDR)) driven[is_set(COLUMN_PINS[column], PORT)] = 1;
    }
    Pin pin = ROW_PINS[row];
    if (is_set(pin, DDR)) driven[is_set(pin, PORT)] = 1;
    if (driven[0] && driven[1]) return 0;
    avr->data[pin.address] &= ~pin.bit;
    if (driven[1] || (!driven[0] && is_set(pin, PORT))) avr->data[pin.address] |= pin.bit;
  }
  return 1;
}

static int fail(const char *why) {
  fprintf(stderr, "%s\n", why);
  return 1;
}

int main(int count, char **arguments) {
  static elf_firmware_t firmware;
  if (count != 2 || elf_read_firmware(arguments[1], &firmware)) return fail("name the sketch's ELF file");
  avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  firmware.frequency = CYCLES_PER_US * 1000000;
  avr_load_firmware(avr, &firmware);
  uint32_t no_echo_or_sleep = 0;
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_echo_or_sleep);
  avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), print_byte, NULL);

  unsigned long long us;
  int row, column, state;
  while (scanf("%llu %d %d %d", &us, &row, &column, &state) == 4) {
    while (avr->cycle < us * CYCLES_PER_US) {
      if (!set_rows()) return fail("two pins were shorted");
      if (avr_run(avr) != cpu_Running) return fail("the sketch stopped");
    }
    closed[row][column] = state;
  }
  int divisor = (avr->data[UCSR0A] & U2X0 ? 8 : 16) * (256 * avr->data[UBRR0H] + avr->data[UBRR0L] + 1);
  printf("baud %u\n", firmware.frequency / divisor);
  return 0;
}
