// A 4 x 3 matrix keypad for hypermask. Sends one line for each press, at 115200 baud.
// It needs no library and no resistors. The wiring is in docs/keys.md.

const byte ROWS = 4;
const byte COLUMNS = 3;
const byte ROW_PINS[ROWS] = {9, 8, 7, 6};
const byte COLUMN_PINS[COLUMNS] = {5, 4, 3};
const char KEYS[ROWS][COLUMNS + 1] = {"123", "456", "789", "*0#"};
const unsigned long SETTLE_MS = 25;  // longer than a switch bounces

bool held[ROWS][COLUMNS];
unsigned long lastContact[ROWS][COLUMNS];

void setup() {
  Serial.begin(115200);
  for (byte row = 0; row < ROWS; row++) pinMode(ROW_PINS[row], INPUT_PULLUP);
  for (byte column = 0; column < COLUMNS; column++) pinMode(COLUMN_PINS[column], INPUT);
}

// A press is sent at first contact. The key counts as released once it has been open for SETTLE_MS.
void readKey(byte row, byte column) {
  if (digitalRead(ROW_PINS[row]) == LOW) {
    if (!held[row][column]) Serial.println(KEYS[row][column]);
    held[row][column] = true;
    lastContact[row][column] = millis();
  } else if (millis() - lastContact[row][column] > SETTLE_MS) {
    held[row][column] = false;
  }
}

// Only one column is driven at a time and the others float, so two keys together cannot short two pins.
void loop() {
  for (byte column = 0; column < COLUMNS; column++) {
    pinMode(COLUMN_PINS[column], OUTPUT);
    digitalWrite(COLUMN_PINS[column], LOW);
    delayMicroseconds(50);
    for (byte row = 0; row < ROWS; row++) readKey(row, column);
    pinMode(COLUMN_PINS[column], INPUT);
  }
}
