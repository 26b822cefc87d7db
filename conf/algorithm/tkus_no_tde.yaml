_target_: tkus.TKUS
sur: true
tde: false
eui: true
