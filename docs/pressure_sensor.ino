// Sends an analogue pressure sensor on A0 to Pulsesift. This sketch has not been run on a board.
//
//     pulsesift monitor serial:PORT

const int SENSOR_PIN = A0;
const unsigned long PERIOD_US = 5000;  // 200 samples a second
const int READINGS = 8;                // summed, which lowers the converter's noise

unsigned long due_us;

void setup() {
  Serial.begin(115200);
  due_us = micros();
}

void loop() {
  unsigned long now_us = micros();
  // The signed difference stays right when micros() wraps.
  if ((long)(now_us - due_us) < 0) return;
  due_us += PERIOD_US;
  // After a hold-up, skip the samples that were missed; the time column shows the gap.
  if ((long)(now_us - due_us) >= 0) due_us = now_us + PERIOD_US;

  long sum = 0;
  for (int i = 0; i < READINGS; i++) sum += analogRead(SENSOR_PIN);

  Serial.print("time_us:");
  Serial.print(now_us);
  Serial.print(",pressure:");
  Serial.println(sum);
}
