// The default system, but programs may write to the root folder. Only enter.sh uses it.

import { folderDevice } from "../../host/devices/folder.ts";
import type { FileConfig } from "../../libsos/protocol/file.ts";
import { defaultSystem, extendSystem } from "../../mod.ts";
import { fileServer } from "../../system/servers/file.ts";

export default extendSystem(defaultSystem, {
  servers: [{
    ...fileServer,
    async equip(platform) {
      const { devices, config } = await fileServer.equip!(platform);
      const device = folderDevice(platform.settings.root!, true);
      return {
        devices: { ...devices, rootFolder: { ...devices!.rootFolder!, device } },
        config: { ...config as FileConfig, writableRoot: true },
      };
    },
  }],
});
