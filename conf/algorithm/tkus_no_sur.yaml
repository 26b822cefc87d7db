_target_: tkus.TKUS
sur: false
tde: true
eui: true
