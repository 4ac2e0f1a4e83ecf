# The boards that myolite knows. docs/boards.md explains each key and how to add a board.
format: 1
default: nano33ble

boards:
  nano33ble:
    title: Arduino Nano 33 BLE
    family: nano33ble
    platform: nordicnrf52@10.11.0
    platformio_board: nano33ble
    clock_hz: 64000000
    flash_bytes: 983040
    ram_bytes: 262144
    reserved_flash_bytes: 262144   # an allowance for Mbed OS, TFLite Micro and the firmware
    reserved_ram_bytes: 69632      # the 32 kB main stack, and an allowance for the rest
    baud: 115200                   # USB, which ignores it; never 1200, the bootloader's signal
    usb_ids: ["2341:805a"]
    led_pin: LED_BUILTIN
    button_pin: 4
    adc:
      pins: [A0, A1, A2, A3, A4, A5, A6, A7]
      bits: 12
      sensor: raw
      max_rate_hz: 2000
      max_samples_per_s: 16000
      chip: internal               # or ads1299 or ads1292, on the board's SPI pins and these
      spi: {select: [10, 8], ready: 2, start: 3}

  esp32:
    title: ESP32 DevKit
    family: esp32
    platform: espressif32@6.6.0    # Arduino core 2.0; 3.x has another timer API and its own TFLM
    platformio_board: esp32dev
    clock_hz: 240000000
    flash_bytes: 1310720
    ram_bytes: 124580              # what the linker allows for static data
    reserved_flash_bytes: 458752
    reserved_ram_bytes: 47104      # 23 kB measured, 6 kB for the portable core, and an allowance
    baud: 921600
    usb_ids: ["10c4:ea60", "1a86:7523", "1a86:55d4"]   # CP210x, CH340 and CH9102 bridges
    led_pin: 2
    button_pin: 0                  # the button marked BOOT
    adc:
      pins: [36, 39, 34, 35, 32, 33]   # ADC1; few modules bring out 37 and 38
      bits: 12
      sensor: raw
      max_rate_hz: 2000
      max_samples_per_s: 8000      # a read takes about 85 us, so this is two thirds of one core
      chip: internal
      spi: {select: [5, 22], ready: 4, start: 21}

  esp32s3:
    title: ESP32-S3-DevKitC-1
    family: esp32
    platform: espressif32@6.6.0
    platformio_board: esp32-s3-devkitc-1
    build_flags: [-DARDUINO_USB_CDC_ON_BOOT=1]   # talk on the socket marked USB, not UART
    clock_hz: 240000000
    flash_bytes: 3342336
    ram_bytes: 327680
    reserved_flash_bytes: 458752
    reserved_ram_bytes: 98304
    baud: 921600
    usb_ids: ["303a:1001"]
    led_pin: LED_BUILTIN
    button_pin: 0
    adc:
      pins: [1, 2, 4, 5, 6, 7, 8, 9, 10, 3]   # ADC1; 3 is a strapping pin, so it comes last
      bits: 12
      sensor: raw
      max_rate_hz: 2000
      max_samples_per_s: 8000
      chip: internal
      spi: {select: [10, 9], ready: 4, start: 5}

  emulator:
    title: Cortex-M4 in QEMU
    family: emulator
    clock_hz: 64000000             # the Nano's, for estimates of time
    flash_bytes: 4194304
    ram_bytes: 4194304
    reserved_flash_bytes: 131072
    reserved_ram_bytes: 131072
    baud: 115200
