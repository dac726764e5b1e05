/* A lock-step I/O station on libmodbus, with a chamber that shares no code or equation with the project's:
 * lumped ingots, a transfer that follows the square root of the fan, and a probe lag.
 * It maps only the registers of config/chamber.toml, and prints the true temperatures at each heartbeat. */
#include <math.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>

enum { INGOTS = 5, AIR = 100, PERIOD_S = 5 };

int main(int argc, char **argv) {
    const double air_c = 15.0, rows[INGOTS] = {0.8, 1.0, 1.1, 1.0, 0.95};
    double metal_c[INGOTS], probe_c[INGOTS], fan = 0.0, time_s = 0.0;
    for (int i = 0; i < INGOTS; i++) metal_c[i] = probe_c[i] = 380.0 + 4.0 * i;

    modbus_t *link = modbus_new_tcp("127.0.0.1", argc > 1 ? atoi(argv[1]) : 5020);
    modbus_mapping_t *map = modbus_mapping_new(0, 0, 2, AIR + 3);
    int listener = modbus_tcp_listen(link, 1);
    if (listener < 0) return 1;
    setvbuf(stdout, NULL, _IOLBF, 0);

    while (modbus_tcp_accept(link, &listener) >= 0) {
        uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
        for (int length; (length = modbus_receive(link, request)) > 0;) {
            int function = request[7], address = request[8] << 8 | request[9], count = request[10] << 8 | request[11];
            if (function == 4 && address < AIR && address + count > INGOTS) {
                modbus_reply_exception(link, request, MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS);
                continue;
            }
            uint16_t *inputs = map->tab_input_registers;
            for (int i = 0; i < INGOTS; i++) inputs[i] = lround(10.0 * probe_c[i]) + rand() % 5 - 2;
            inputs[AIR] = lround(10.0 * air_c);
            inputs[AIR + 1] = lround(10.0 * (air_c + 0.2 * (metal_c[0] - air_c) / sqrt(1.0 + fan)));
            inputs[AIR + 2] = lround(10.0 * fan);
            modbus_reply(link, request, length, map);
            if (function != 6 || address != 1) continue;

            fan += 0.5 * (map->tab_registers[0] / 100.0 - fan);
            printf("%.0f", time_s);
            for (int i = 0; i < INGOTS; i++) {
                printf(",%.5f", metal_c[i]);
                metal_c[i] -= PERIOD_S * (0.8e-5 + 1.1e-5 * rows[i] * sqrt(fan)) * (metal_c[i] - air_c);
                probe_c[i] += (metal_c[i] - probe_c[i]) * PERIOD_S / 40.0;
            }
            printf("\n");
            time_s += PERIOD_S;
        }
        modbus_close(link);
    }
    return 0;
}
